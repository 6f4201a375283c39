import type fs from 'node:fs'
import { hasCode } from '../errors.js'
import type { Steps } from '../steps.js'
import { chmod, fchmod, fstat, lstat, UNSUPPORTED } from './system.js'

/**
 * Sets the permissions of a path or a descriptor. FAT and some mounts refuse, and give every file one
 * mode. That is an error only if it grants more than was asked for.
 */
export function* setMode(file: string | number, mode: number): Steps<void> {
  try {
    yield* typeof file === 'number' ? fchmod(file, mode) : chmod(file, mode)
  } catch (error) {
    if (!hasCode(error, 'EPERM', ...UNSUPPORTED)) throw error
    const stats: fs.Stats = yield* typeof file === 'number' ? fstat(file) : lstat(file)
    if (stats.mode & ~mode & 0o777) throw error
  }
}
