import type { Request } from 'express'
import type { Body } from '../../bytes/body.js'
import { formAborted, ignoreError } from '../../errors.js'
import type { Receiver } from './engine.js'
import type { FileInfo, UploadedFile } from './file-info.js'
import { disown, filesOf } from './request-files.js'

export interface StoredFile {
  info: FileInfo
  takeBack: () => Promise<void>
}

interface Entry {
  file: UploadedFile
  body: Body
  outcome: Promise<StoredFile>
  key?: string
  /** multer's copies of `file`, which no longer have the key by which to find them. */
  disowned?: UploadedFile[]
  removal?: Promise<void>
}

/** The files of one request, which are stored as they arrive, and taken back if it fails. */
export class StoredFiles implements Receiver {
  private readonly entries: Entry[] = []

  constructor(
    private readonly req: Request,
    private readonly store: (file: UploadedFile, body: Body) => Promise<StoredFile>,
  ) {}

  async receive(file: UploadedFile, body: Body): Promise<FileInfo> {
    const entry: Entry = { file, body, outcome: body.failure.guard(() => this.store(file, body)) }
    this.entries.push(entry)
    const { info } = await entry.outcome
    if (body.failure.happened) await this.takeBack(entry)
    body.failure.throwIfFailed()
    entry.key = info.key
    return info
  }

  async remove(file?: UploadedFile): Promise<void> {
    if (!file) await Promise.allSettled(this.entries.map((entry) => this.takeBack(entry)))
    // multer asks with the file itself before the engine has answered, and with a copy afterwards.
    const entry =
      file &&
      (this.entries.find((each) => each.file === file || each.disowned?.includes(file)) ??
        this.entries.findLast(({ key }) => key !== undefined && key === file.key))
    if (entry) await this.takeBack(entry, [file])
  }

  /** Only once: the name may be another's by the second time. */
  private takeBack(entry: Entry, copies: UploadedFile[] = []): Promise<void> {
    entry.body.failure.fail(formAborted())
    const onRequest = entry.key === undefined ? [] : filesOf(this.req)
    const named = [...copies, ...onRequest.filter(({ key }) => key === entry.key)]
    entry.disowned = [...(entry.disowned ?? []), ...named]
    disown(this.req, named)
    return (entry.removal ??= entry.outcome.then(({ takeBack }) => takeBack(), ignoreError))
  }
}
