import path from 'node:path'
import type { Steps } from '../steps.js'
import { exactLstat, exactStat, ifPresent } from './system.js'

const TRAITS = ['size', 'mtimeNs', 'ctimeNs', 'birthtimeNs'] as const

/**
 * Whether two paths lead to one entry of one folder, so that deleting either deletes both. Two hard
 * links are two entries. Symlinks, mounts and letter case can all give one entry several paths.
 * Gives `undefined` if they may.
 */
export function* isSameEntry(onePath: string, otherPath: string): Steps<boolean | undefined> {
  const one = yield* ifPresent(exactLstat(onePath))
  const other = yield* ifPresent(exactLstat(otherPath))
  if (!one || !other) return false
  // Two mounts of one share have two devices, and may each make their inode numbers up.
  if (one.dev !== other.dev)
    return TRAITS.every((trait) => one[trait] === other[trait]) ? undefined : false
  if (one.ino !== other.ino) return false
  if (one.nlink === 1n || other.nlink === 1n) return true
  const [folder, otherFolder] = [
    yield* ifPresent(exactStat(path.dirname(onePath))),
    yield* ifPresent(exactStat(path.dirname(otherPath))),
  ]
  return folder?.ino === otherFolder?.ino && foldedFileOf(onePath) === foldedFileOf(otherPath)
}

function foldedFileOf(file: string): string {
  return path.basename(file).normalize().toLowerCase()
}
