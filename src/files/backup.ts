import { withLock } from '../fs/lock.js'
import { aBoolean, optionError } from '../option-checks.js'
import { statFile } from './attributes.js'
import { copyToVersion, moveToVersion } from './make-version.js'
import { checkVersioned, Versions, type VersionOptions } from './versions.js'

/** The options of {@link backup}. */
export interface BackupOptions extends VersionOptions {
  /** Move the file instead of copying it. Default: `false`. */
  move?: boolean | undefined
}

/**
 * Copies or moves a file to its next version. A copy keeps mode and times, and appears only when it
 * is complete.
 *
 * @returns The version's path, or `undefined` if there is no such file.
 */
export async function backup(
  file: string,
  options: BackupOptions = {},
): Promise<string | undefined> {
  checkBackup(file, options)
  // The lock needs the folder to exist.
  if (!(await statFile(file))) return undefined

  return withLock(file, async () => {
    const stats = await statFile(file)
    if (!stats) return undefined
    const versions = await Versions.of(file, options.style)
    const version = await (options.move
      ? moveToVersion(file, versions)
      : copyToVersion(file, stats, versions))
    await versions.commit(options.keep)
    return version
  })
}

export function checkBackup(file: string, options: BackupOptions): void {
  checkVersioned(file, options, { move: aBoolean })
  if (options.move && options.keep === 0) {
    throw optionError('Option "move" with "keep" at 0 would delete the only copy. Keep at least 1.')
  }
}
