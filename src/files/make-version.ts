// The three ways in which a file's content becomes its next version. Each gives the version's path.
import fs from 'node:fs'
import { lacksHardLinks, linkFile, placeFile } from '../fs/exclusive.js'
import { readChunks } from '../fs/read.js'
import { areLinked, copyPermissions, copyTimes } from './attributes.js'
import { withDraft } from './draft.js'
import type { Versions } from './versions.js'

export function copyToVersion(file: string, stats: fs.Stats, versions: Versions): Promise<string> {
  return withDraft(file, readChunks(file), stats, async (draft) => {
    await copyPermissions(draft, stats)
    await copyTimes(draft, stats)
    return versions.add((version) => placeFile(draft, version, {}))
  })
}

export async function moveToVersion(file: string, versions: Versions): Promise<string> {
  const version =
    (await linkLeftByCrash(file, versions)) ??
    (await versions.add((candidate) => placeFile(file, candidate, {})))
  // Otherwise the file was renamed or replaced, and what has its name now is someone else's.
  if (await areLinked(file, version)) await fs.promises.unlink(file)
  return version
}

/** The file stays where it is, so that its path is never empty. */
export async function linkToVersion(
  file: string,
  stats: fs.Stats,
  versions: Versions,
): Promise<string> {
  try {
    const made = await linkLeftByCrash(file, versions)
    return made ?? (await versions.add((version) => linkFile(file, version, {})))
  } catch (error) {
    if (lacksHardLinks(error)) return copyToVersion(file, stats, versions)
    throw error
  }
}

/** A process that died half way may have made the version already. */
async function linkLeftByCrash(file: string, { newest }: Versions): Promise<string | undefined> {
  return newest !== undefined && (await areLinked(file, newest)) ? newest : undefined
}
