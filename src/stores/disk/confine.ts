import path from 'node:path'
import { NameclaimError } from '../../errors.js'
import { ifPresent, lstat, realpath } from '../../fs/system.js'
import { isPrivate } from '../../name/segments.js'
import type { Steps } from '../../steps.js'

/** Whether a name has folders beyond the template's own. */
export function hasUntrustedFolders(name: string, ownFolders: string): boolean {
  return name.includes('/', ownFolders.length) || name.includes('\\')
}

/** Refuses a name whose folders, beyond the template's own, lead out of the store by a symlink. */
export function* confine(dir: string, name: string, ownFolders: string): Steps<void> {
  const root = path.resolve(dir, ownFolders)
  // Folders that are still missing will be made as real ones, so the deepest that exists decides.
  let folder = path.dirname(path.join(dir, name))
  for (; folder.length > root.length; folder = path.dirname(folder)) {
    let real = yield* ifPresent(realpath(folder))
    if (real === undefined) {
      // Only a symlink matters here. A real folder was made just now, and may be removed again as fast.
      if (!(yield* ifPresent(lstat(folder)))?.isSymbolicLink()) continue
      real = yield* ifPresent(realpath(folder))
    }
    if (real === folder) return
    if (real !== undefined) {
      // A symlink, or a short name on Windows, can also lead into the private folder.
      for (const outer of [dir, root]) {
        const within = yield* ifPresent(realpath(outer))
        // A release has removed these folders meanwhile.
        if (within === undefined) return
        if (isWithin(real, within) && !isPrivate(real.slice(within.length))) return
      }
    }
    throw new NameclaimError(
      'ERR_NAME_INVALID',
      'A folder in the name is a symlink that leads out of the store. Use another folder name.',
    )
  }
}

export function isWithin(inner: string, outer: string): boolean {
  return (inner + path.sep).startsWith(path.join(outer, path.sep))
}
