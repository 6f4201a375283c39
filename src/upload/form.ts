import type { Request } from 'express'
import type { Body } from '../bytes/body.js'
import { ignoreError, withStatus } from '../errors.js'
import { hasMethods } from '../option-checks.js'
import type { UploadedFile } from './multer/file-info.js'
import { disown, filesOf } from './multer/request-files.js'
import { Upload, type Received } from './upload.js'

/**
 * The files of one request. multer 1 never notices a client that has left, and goes on handing over
 * files after it has rejected a form, so both are watched for here.
 */
export class Form<Result extends Received> {
  private readonly uploads: Upload<Result>[] = []
  private readonly disowned = new WeakMap<UploadedFile, Upload<Result>>()
  private failure: Error | undefined
  private readonly watched: boolean

  constructor(private readonly req: Request) {
    this.watched = hasMethods(req, 'once', 'unpipe')
    if (!this.watched) return
    const onClose = (): void => {
      if (!req.readableEnded) void this.abandon(formFailed())
    }
    if (req.destroyed) onClose()
    else req.once('close', onClose)
  }

  add(file: UploadedFile, receive: (body: Body) => Promise<Result>): Upload<Result> {
    if (this.watched) {
      if (isRejected(this.req)) this.close(formFailed())
      file.stream.once('error', (error) => void this.abandon(error))
    }
    const upload: Upload<Result> = new Upload(file, receive, this.failure, ({ info }) => {
      const copies = filesOf(this.req).filter(({ key }) => key === info.key)
      if (copies.length > 0) this.disown(upload, copies)
    })
    this.uploads.push(upload)
    return upload
  }

  /** multer asks with the file itself before the engine has answered, and with a copy afterwards. */
  find(file: UploadedFile): Upload<Result> | undefined {
    return (
      this.disowned.get(file) ??
      this.uploads.find((upload) => upload.file === file) ??
      this.uploads.findLast(({ result }) => result !== undefined && result.info.key === file.key)
    )
  }

  async remove(file: UploadedFile): Promise<void> {
    const upload = this.find(file)
    const reason = formFailed()
    if (upload) this.disown(upload, [file])
    if (this.watched) {
      // multer removes a file only when the form has failed, and won't ask for those still arriving.
      this.close(reason)
      for (const other of this.uploads) if (!other.result) other.abandon(reason).catch(ignoreError)
    }
    await upload?.abandon(reason)
  }

  async abandon(reason: Error): Promise<void> {
    this.close(reason)
    await Promise.allSettled(this.uploads.map((upload) => upload.abandon(reason)))
  }

  private disown(upload: Upload<Result>, copies: UploadedFile[]): void {
    for (const copy of copies) this.disowned.set(copy, upload)
    disown(this.req, copies)
  }

  /** Takes no more files: multer is about to reject the form. */
  close(reason: Error): void {
    if (!this.watched || this.failure) return
    this.failure = reason
    // multer 1 leaves the rest unread, which would block the connection's next request.
    if (!this.req.readableEnded) this.req.res?.once('finish', () => this.req.resume())
  }
}

/** Whether multer has given up already: the parser is cut off, or an error has been answered. */
function isRejected(req: Request): boolean {
  if (req.res?.writableEnded && req.res.statusCode >= 400) return true
  const readers = req.listenerCount('data') + req.listenerCount('readable')
  return req.readableFlowing === false && !req.readableEnded && readers === 0
}

function formFailed(): Error {
  const error = new Error('The request ended before the form was complete.')
  return withStatus(Object.assign(error, { code: 'ECONNABORTED' }), 400)
}
