import type { Request } from 'express'
import type { StorageEngine } from 'multer'
import type { Body } from '../../bytes/body.js'
import { Form } from '../form.js'
import type { Received } from '../upload.js'
import type { UploadedFile } from './file-info.js'

export interface Engine<Result extends Received> {
  storage: StorageEngine
  /** The files that a request has handed to this engine. */
  formOf: (req: Request) => Form<Result>
}

/** Speaks multer's protocol around `receive`, which decides what becomes of each file. */
export function createEngine<Result extends Received>(
  receive: (req: Request, file: UploadedFile, body: Body) => Promise<Result>,
): Engine<Result> {
  const forms = new WeakMap<Request, Form<Result>>()

  function formOf(req: Request): Form<Result> {
    const form = forms.get(req) ?? new Form<Result>(req)
    forms.set(req, form)
    return form
  }

  const storage: StorageEngine = {
    _handleFile(req, file, callback) {
      const form = formOf(req)
      form
        .add(file, (body) => receive(req, file, body))
        .outcome.then(
          ({ info }) => callback(null, info),
          (thrown: unknown) => {
            const error = asError(thrown)
            form.close(error)
            callback(error)
          },
        )
    },

    _removeFile(req, file, callback) {
      formOf(req)
        .remove(file)
        .then(
          () => callback(null),
          (error: unknown) => callback(asError(error)),
        )
    },
  }

  return { storage, formOf }
}

/** multer and Express take a falsy error for success, and Express takes `'route'` for a command. */
export function asError(thrown: unknown): Error {
  if (typeof thrown === 'object' && thrown !== null) return thrown as Error
  return new Error(String(thrown))
}
