import type { Request } from 'express'
import type { StorageEngine } from 'multer'
import type { Body } from '../../bytes/body.js'
import { whileWanted } from '../../bytes/wanted.js'
import { hasCode, NameclaimError } from '../../errors.js'
import type { Inbox } from '../../inbox/types.js'
import { valueAt, type Values } from '../../name/values.js'
import type { NamerOptions } from '../../namer/options.js'
import type { Outcome } from '../../namer/save/destination.js'
import { save } from '../../namer/save/save.js'
import type { Namer } from '../../namer/types.js'
import { hasMethods, isRecord } from '../../option-checks.js'
import type { Turns } from '../turns.js'
import type { Awaitable } from '../../steps.js'
import { createEngine } from './engine.js'
import type { UploadedFile } from './file-info.js'
import { SavedFiles } from './saved-files.js'
import { splitSettings, type ValuesOption } from './settings.js'

export type { UploadedFile } from './file-info.js'

/** The options of {@link multerStorage}: a namer's, and `values`. */
export interface MulterStorageOptions extends NamerOptions, ValuesOption {}

/**
 * A multer storage engine. Each file gets a safe, unique name, and appears under it only when it is
 * complete. It sets `key` and `displayName` beside what multer's `diskStorage` sets.
 *
 * @example
 * const upload = multer({ storage: multerStorage({ dir: 'uploads' }) })
 */
export function multerStorage(options?: MulterStorageOptions | string): StorageEngine
/** A multer storage engine around a namer that you already have, or an inbox. */
export function multerStorage(namer: Namer | Inbox, options?: ValuesOption): StorageEngine
export function multerStorage(first: unknown = {}, second: ValuesOption = {}): StorageEngine {
  const [destination, { values }] = splitSettings(first, second)

  async function saveFile(
    req: Request,
    file: UploadedFile,
    body: Body,
    turns: Turns,
  ): Promise<Outcome> {
    const { originalname, mimetype } = file
    try {
      const given = copyIfPlain(values?.(req, file))
      const copied = asOfNow(given, destination.renderer.valueKeys)
      const allValues = values && (await body.failure.race(given))
      const upload = { untrusted: originalname, body, type: mimetype, allValues }
      const call = { values: copied ?? allValues }
      return await turns.run(body.failure, () => save(destination, upload, call))
    } catch (error) {
      const cause = hasCode(error, 'ERR_VALUE_MISSING') ? withAdvice(error as Error) : error
      body.fail(cause)
      throw cause
    }
  }

  return createEngine(
    (req, _failure, turns) =>
      new SavedFiles(req, (file, body) =>
        whileWanted(body.failure, () => saveFile(req, file, body, turns)),
      ),
  ).storage
}

/**
 * Copies the template's values as they are now, since `req.body` goes on filling. Otherwise a field that
 * follows the file would be there for a small file and missing for a large one, and the mistake would
 * show only in production. Gives `undefined` for a promise, which has nothing to copy yet.
 */
function asOfNow(values: unknown, keys: readonly string[]): Values | undefined {
  if (!isRecord(values) || hasMethods(values, 'then')) return undefined
  return Object.fromEntries(keys.map((key) => [key, valueAt(values, key)]))
}

/** Copies a plain object for `prepare`, for the same reason. A copy of a class's instance would lack its getters. */
function copyIfPlain(values: Awaitable<Values> | undefined): Awaitable<Values> | undefined {
  const isPlain =
    isRecord(values) && [null, Object.prototype].includes(Object.getPrototypeOf(values) as object)
  return isPlain ? Object.defineProperties({}, Object.getOwnPropertyDescriptors(values)) : values
}

function withAdvice({ message }: Error): NameclaimError {
  return new NameclaimError(
    'ERR_VALUE_MISSING',
    `${message} A form field that is sent after the file has not arrived yet: ` +
      'uploads() from nameclaim/express waits for the whole form.',
  )
}
