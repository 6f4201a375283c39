import type { Request } from 'express'
import type { Body } from '../../bytes/body.js'
import type { Failure } from '../../bytes/failure.js'
import type { Values } from '../../name/values.js'
import { PRIVATE_FOLDER } from '../../name/segments.js'
import type { Destination, Stored, Waiting } from '../../namer/destination.js'
import { Form } from '../form.js'
import type { Turns } from '../turns.js'
import type { Receiver } from './engine.js'
import { fileInfo, type FileInfo, type UploadedFile } from './file-info.js'
import { filesOf } from './request-files.js'
import type { ValuesOption } from './settings.js'

/** The files of one request, which get their names when multer has read the whole form. */
export class WaitingFiles implements Receiver {
  private readonly form: Form
  private readonly waiting = new Map<string, Waiting>()

  constructor(destination: Destination, failure: Failure, turns: Turns) {
    this.form = new Form(destination, failure, turns)
  }

  /**
   * This answers as soon as a file is staged. Were it to wait for the end of the form, and multer to
   * reject a later part, each would wait for the other.
   */
  async receive(file: UploadedFile, body: Body): Promise<FileInfo> {
    const waiting = await this.form.stage({
      untrusted: file.originalname,
      body,
      type: file.mimetype,
    })
    // By this stand-in, multer's copy of the file is recognised. No store would accept it.
    const key = `${PRIVATE_FOLDER}/${this.waiting.size}`
    this.waiting.set(key, waiting)
    return { key, size: body.size }
  }

  remove(): Promise<void> {
    return this.form.close()
  }

  async publish(req: Request, values: ValuesOption['values']): Promise<void> {
    const files = new Map<UploadedFile, [Waiting, Values | undefined]>()
    for (const file of filesOf(req)) {
      const waiting = this.waiting.get(file.key)
      if (waiting) files.set(file, [waiting, await values?.(req, file)])
    }
    const stored = await this.form.publish([...files.values()])
    for (const [index, file] of [...files.keys()].entries()) {
      Reflect.deleteProperty(file, 'key')
      Object.assign(file, fileInfo(stored[index] as Stored))
    }
  }
}
