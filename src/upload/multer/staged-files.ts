import type { Request } from 'express'
import type { Body } from '../../bytes/body.js'
import type { Failure } from '../../bytes/failure.js'
import { whileWanted } from '../../bytes/wanted.js'
import { ignoreError } from '../../errors.js'
import { PRIVATE_FOLDER } from '../../name/segments.js'
import type { Values } from '../../name/values.js'
import type { Destination, Outcome, Pending } from '../../namer/save/destination.js'
import { Form } from '../form.js'
import type { Turns } from '../turns.js'
import type { Receiver } from './engine.js'
import { fileInfo, type FileInfo, type UploadedFile } from './file-info.js'
import { filesOf } from './request-files.js'
import type { ValuesOption } from './settings.js'

/** The files of one request, which get their names when multer has read the whole form. */
export class StagedFiles implements Receiver {
  private readonly form: Form
  private readonly pending = new Map<string, Pending>()

  constructor(
    private readonly destination: Destination,
    private readonly failure: Failure,
    turns: Turns,
  ) {
    this.form = new Form(failure, turns)
  }

  /**
   * Stages a file, and answers multer at once. If this waited for the end of the form and multer
   * rejected a later part, each would wait for the other.
   */
  async receive(file: UploadedFile, body: Body): Promise<FileInfo> {
    const upload = { untrusted: file.originalname, body, type: file.mimetype }
    const pending = await whileWanted(this.failure, () => this.form.stage(this.destination, upload))
    // A stand-in key, by which `publish` recognises multer's copy of the file. No store would accept it.
    const key = `${PRIVATE_FOLDER}/${this.pending.size}`
    this.pending.set(key, pending)
    return { key, size: body.size }
  }

  async remove(): Promise<void> {
    await this.failure.waitFor(this.form.discard()).catch(ignoreError)
  }

  async publish(req: Request, values: ValuesOption['values']): Promise<void> {
    const files = new Map<UploadedFile, [Pending, Values | undefined]>()
    for (const file of filesOf(req)) {
      const pending = this.pending.get(file.key)
      if (pending)
        files.set(file, [pending, values && (await this.failure.race(values(req, file)))])
    }
    const stored = await this.form.publish([...files.values()])
    for (const [index, file] of [...files.keys()].entries()) {
      Reflect.deleteProperty(file, 'key')
      Object.assign(file, fileInfo(stored[index] as Outcome))
    }
  }
}
