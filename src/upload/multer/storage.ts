import type { Request } from 'express'
import type { StorageEngine } from 'multer'
import type { Body } from '../../bytes/body.js'
import { whileWanted } from '../../bytes/wanted.js'
import { hasCode, NameclaimError } from '../../errors.js'
import type { Inbox } from '../../inbox/types.js'
import type { NamerOptions } from '../../namer/options.js'
import type { Outcome } from '../../namer/save/destination.js'
import { save } from '../../namer/save/save.js'
import type { Namer } from '../../namer/types.js'
import type { Turns } from '../turns.js'
import { createEngine } from './engine.js'
import type { UploadedFile } from './file-info.js'
import { SavedFiles } from './saved-files.js'
import { splitSettings, type ValuesOption } from './settings.js'
import { valuesNow } from './values-now.js'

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
      const { valueKeys } = destination.renderer
      const given = values && (await body.failure.race(valuesNow(values(req, file), valueKeys)))
      const upload = { untrusted: originalname, body, type: mimetype, allValues: given?.allValues }
      const call = { values: given?.values }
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

function withAdvice({ message }: Error): NameclaimError {
  return new NameclaimError(
    'ERR_VALUE_MISSING',
    `${message} A form field that is sent after the file has not arrived yet: ` +
      'uploads() from nameclaim/express waits for the whole form.',
  )
}
