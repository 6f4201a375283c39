import type { Request } from 'express'
import type { StorageEngine } from 'multer'
import { Body } from '../../bytes/body.js'
import { Failure } from '../../bytes/failure.js'
import { formAborted, ignoreError } from '../../errors.js'
import { hasMethods } from '../../option-checks.js'
import type { FileInfo, UploadedFile } from './file-info.js'
import { isRejected, watch } from './request-watch.js'

/** What becomes of the files of one request. */
export interface Receiver {
  receive(file: UploadedFile, body: Body): Promise<FileInfo>
  /** Takes back one file, or all. The form has failed by then. */
  remove(file?: UploadedFile): Promise<void>
}

export interface Engine<Files> {
  storage: StorageEngine
  stateOf: (req: Request) => { files: Files; failure: Failure }
}

/** Speaks multer's protocol around a receiver for each request. */
export function createEngine<Files extends Receiver>(
  open: (req: Request, failure: Failure) => Files,
): Engine<Files> {
  const requests = new WeakMap<Request, { files: Files; failure: Failure }>()
  const removeAll = (req: Request): void => void stateOf(req).files.remove().catch(ignoreError)

  function stateOf(req: Request): { files: Files; failure: Failure } {
    let state = requests.get(req)
    if (!state) {
      const failure = isWatchable(req) ? watch(req, () => removeAll(req)) : new Failure()
      requests.set(req, (state = { files: open(req, failure), failure }))
    }
    return state
  }

  async function handle(req: Request, file: UploadedFile): Promise<FileInfo> {
    const { files, failure } = stateOf(req)
    // A caller that is no server has no form, so each of its files fails alone.
    if (!isWatchable(req)) return files.receive(file, new Body(file.stream))
    if (isRejected(req)) failure.fail(formAborted())
    const body = new Body(file.stream, failure)
    file.stream.on('error', () => removeAll(req))
    return files.receive(file, body)
  }

  const storage: StorageEngine = {
    _handleFile(req, file, callback) {
      handle(req, file).then(
        (info) => callback(null, info),
        (error: unknown) => callback(asError(error)),
      )
    },

    _removeFile(req, file, callback) {
      const { files, failure } = stateOf(req)
      // multer removes a file only when the form has failed, and won't ask for those still arriving.
      failure.fail(formAborted())
      files.remove(file).then(
        () => callback(null),
        (error: unknown) => callback(asError(error)),
      )
    },
  }

  return { storage, stateOf }
}

function isWatchable(req: Request): boolean {
  return hasMethods(req, 'on', 'unpipe')
}

/** multer and Express take a falsy error for success, and Express takes `'route'` for a command. */
export function asError(thrown: unknown): Error {
  if (typeof thrown === 'object' && thrown !== null) return thrown as Error
  return new Error(String(thrown))
}
