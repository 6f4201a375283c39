import fs from 'node:fs'
import { Body } from '../../bytes/body.js'
import { Failure } from '../../bytes/failure.js'
import { fileTooLarge, ignoreError } from '../../errors.js'
import { chunksOf, PLAIN_READ } from '../../fs/read.js'
import { removeOpenFile } from '../../fs/remove.js'
import { aPath, check, optionError } from '../../option-checks.js'
import { SAVE_RULES } from '../options.js'
import type { Saved } from '../types.js'
import type { Bytes } from './destination.js'
import { withCall } from './save.js'
import { saveUpload } from './save-data.js'
import type { Saver } from './saver.js'

/** `save` for a finished local file, which is removed once it is stored. */
export function adopt(
  saver: Saver,
  untrusted: unknown,
  path: string,
  given: unknown = {},
): Promise<Saved> {
  const failure = new Failure()
  return withCall(given, SAVE_RULES, failure, async (options, siblings) => {
    check('The path', path, aPath)
    const file = (await fs.promises.lstat(path)).isFile()
      ? await fs.promises.open(path, PLAIN_READ)
      : undefined
    const stats = await file?.stat().catch(ignoreError)
    if (!file || !stats?.isFile()) {
      await file?.close()
      throw optionError('The path must lead to a file, not to a symlink, a folder or a device.')
    }
    try {
      if (stats.size > (options.maxSize ?? Infinity)) throw fileTooLarge(options.maxSize)
      const { size } = stats
      const reread = (): AsyncIterable<Uint8Array> => chunksOf(file, size)
      const body = Body.of(reread(), failure)
      const inPlace: Bytes['inPlace'] = () => saver.store.stageFile(path, file)
      const saved = await saveUpload(
        saver,
        { untrusted, body, inPlace, size, reread, type: options.type, siblings },
        options,
      )
      // With `%x`, the source can be the very file that was found to hold the same bytes.
      if (!(await isStoredFile(path, saved))) await removeOpenFile(path, file).catch(ignoreError)
      return saved
    } catch (error) {
      // Staging by a hard link has given the source the permissions of an upload, so they are put back.
      await restoreMode(path, file, stats.mode).catch(ignoreError)
      throw error
    } finally {
      await file.close()
    }
  })
}

async function isStoredFile(source: string, { path, existed }: Saved): Promise<boolean> {
  const real = (file: string): Promise<unknown> => fs.promises.realpath(file).catch(ignoreError)
  return existed === true && path !== undefined && (await real(source)) === (await real(path))
}

/**
 * Puts the source's permissions back, unless it has another link. That link may be a rival's that is
 * adopting the same file, and shares its permissions.
 */
async function restoreMode(
  path: string,
  file: fs.promises.FileHandle,
  mode: number,
): Promise<void> {
  const now = await file.stat()
  if (now.mode === mode || now.nlink !== 1) return
  if ((await fs.promises.lstat(path)).ino === now.ino) await file.chmod(mode & 0o7777)
}
