import fs from 'node:fs'
import { hasCode, ignoreError } from '../errors.js'
import { setMode } from '../fs/mode.js'
import { ifPresent, UNSUPPORTED } from '../fs/system.js'
import { optionError } from '../option-checks.js'
import { ask, runAsync } from '../steps.js'

/** Follows symlinks. `undefined` if nothing is there, and an error if it is no ordinary file. */
export async function statFile(file: string): Promise<fs.Stats | undefined> {
  const stats = await runAsync(ifPresent(ask(() => fs.promises.stat(file))))
  if (!stats || stats.isFile()) return stats
  const kind = stats.isDirectory() ? 'a folder' : 'a device, pipe or socket'
  throw optionError(`The path names ${kind}. Only a file can have versions.`)
}

/** What tells one file from another, whatever it is called. `undefined` if nothing is there. */
export async function identityOf(file: string): Promise<string | undefined> {
  const stats = await runAsync(ifPresent(ask(() => fs.promises.lstat(file, { bigint: true }))))
  return stats && `${stats.dev}:${stats.ino}`
}

/** Whether two paths are hard links to one file. */
export async function areLinked(first: string, second: string): Promise<boolean> {
  const stats = await fs.promises.lstat(first).catch(ignoreError)
  // File systems without hard links may report one inode number for every file.
  return (
    Boolean(stats && stats.nlink > 1) && (await identityOf(first)) === (await identityOf(second))
  )
}

/** Gives a file another's owner, where this process may, and its mode. */
export async function copyPermissions(file: string, { uid, gid, mode }: fs.Stats): Promise<void> {
  const owned = await fs.promises.chown(file, uid, gid).then(() => true, ignoreError)
  // Set-user-id under another owner would be another privilege.
  await runAsync(setMode(file, mode & (owned ? 0o7777 : 0o777)))
}

/** Gives a file another's times, where the file system lets this process set them. */
export async function copyTimes(file: string, { atimeMs, mtimeMs }: fs.Stats): Promise<void> {
  await fs.promises.utimes(file, atimeMs / 1000, mtimeMs / 1000).catch((error: unknown) => {
    if (!hasCode(error, 'EPERM', ...UNSUPPORTED)) throw error
  })
}
