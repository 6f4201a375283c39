import { Body } from '../bytes/body.js'
import { fileTooLarge } from '../bytes/stream-reader.js'
import { ignoreError } from '../errors.js'
import type { FileInfo, UploadedFile } from './multer/file-info.js'

/** What an engine has made of a file, and how to take that back. */
export interface Received {
  info: FileInfo
  undo(): Promise<void>
}

/** One file of a request, from its first byte until it is kept or taken back. */
export class Upload<Result extends Received = Received> {
  /** Settles only when the file is wholly received, or nothing is left of it. */
  readonly outcome: Promise<Result>
  result: Result | undefined
  private readonly body: Body
  private removal: Promise<void> | undefined

  constructor(
    readonly file: UploadedFile,
    receive: (body: Body) => Promise<Result>,
    refusal: Error | undefined,
    private readonly beforeUndo: (result: Result) => void,
  ) {
    this.body = new Body(file.stream)
    file.stream.once('limit', () => this.body.fail(fileTooLarge()))
    if (refusal) this.body.fail(refusal)
    this.outcome = this.run(receive)
  }

  /** Stops the upload or removes its file. Only once: the name may be another's by the second time. */
  abandon(reason: Error): Promise<void> {
    this.body.fail(reason)
    return this.outcome.then(() => this.remove(), ignoreError)
  }

  private async run(receive: (body: Body) => Promise<Result>): Promise<Result> {
    try {
      this.body.throwIfFailed()
      this.result = await receive(this.body)
      this.body.throwIfFailed()
      return this.result
    } catch (error) {
      this.body.fail(error)
      await this.remove().catch(ignoreError)
      throw error
    }
  }

  private remove(): Promise<void> {
    if (this.result && !this.removal) {
      this.beforeUndo(this.result)
      this.removal = this.result.undo()
    }
    return this.removal ?? Promise.resolve()
  }
}
