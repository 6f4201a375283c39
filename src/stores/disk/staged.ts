import path from 'node:path'
import { counted } from '../../bytes/counted.js'
import { hasCode } from '../../errors.js'
import { lacksHardLinks, linkFile, placeFile } from '../../fs/exclusive.js'
import { copyToDevice, removeCopy } from '../../fs/other-device.js'
import { readChunks } from '../../fs/read.js'
import { removeTemporary, setTime, writeTemporary, type Temporary } from '../../fs/temporary.js'
import { runAsync } from '../../steps.js'
import type { About, Published, Rereadable, Staged, StageOptions } from '../contract.js'
import { findFile, hasContent, timeOfEmpty } from './duplicate.js'
import type { Folder } from './folder.js'
import { releaseFile } from './release.js'

/** The arguments of `publish`. */
type Where = [name: string, ownFolders?: string | undefined, about?: About | undefined]

export async function stage(
  folder: Folder,
  bytes: AsyncIterable<Uint8Array>,
  options?: StageOptions,
): Promise<Rereadable> {
  const file = await writeStamped(folder, bytes, options?.modified)
  const staged = stagedFile(folder, file)
  return options?.inSet ? { ...staged, publish: publisherOf(folder, file) } : staged
}

/** Stages a temporary file. Where there are no hard links, it can be published only once. */
export function stagedFile(folder: Folder, file: Temporary): Rereadable {
  return {
    publish: (...where) => publishTemporary(folder, file, where),
    find: (name, ownFolders, { sha256 }) =>
      findFile(folder, name, ownFolders, file.size, (opened) => hasContent(opened, sha256)),
    reread: () => bytesOf(file),
    discard: () => removeTemporary(file.path),
  }
}

/**
 * Publishes a file without using it up. If it can't be linked, a copy is published, whose
 * modification time is `copyTime` if that is given, in seconds.
 */
export function publisherOf(folder: Folder, file: Temporary, copyTime?: number): Staged['publish'] {
  return async (...where) => {
    try {
      return await publishBy(linkFile, folder, file, where)
    } catch (error) {
      if (!hasCode(error, 'EXDEV') && !lacksHardLinks(error)) throw error
    }
    // Look first, because a copy is too costly to make for a name that is already taken.
    if (await folder.has(where[0])) return undefined
    const copy = await writeStamped(folder, bytesOf(file), file.modified)
    return publishTemporary(folder, copy, where, copyTime).finally(() => removeTemporary(copy.path))
  }
}

async function publishTemporary(
  folder: Folder,
  file: Temporary,
  where: Where,
  copyTime?: number,
): Promise<Published | undefined> {
  try {
    return await publishBy(placeFile, folder, file, where, copyTime)
  } catch (error) {
    if (!hasCode(error, 'EXDEV')) throw error
  }
  if (await folder.has(where[0])) return undefined
  try {
    const copy = await copyToDevice(file, path.dirname(folder.pathOf(where[0])), folder.options)
    return await publishBy(placeFile, folder, copy, where, copyTime)
  } finally {
    await removeCopy(file.path)
  }
}

async function publishBy(
  create: typeof linkFile,
  folder: Folder,
  file: Temporary,
  [name, ownFolders, about]: Where,
  copyTime?: number,
): Promise<Published | undefined> {
  const { path: source, size } = file
  const time = size === 0 && about?.sha256 ? await timeOfEmpty(source) : copyTime
  if (time !== undefined) {
    file.stamp = undefined
    await setTime(source, time)
  }
  const fingerprint =
    folder.knownFingerprint(name, file) ?? (await folder.findFingerprint(name, file))
  const claim = folder.claim(
    name,
    ownFolders,
    (target, options) => create(source, target, options),
    // Others may already be counting on a shared file.
    !about?.isShared && (() => releaseFile(folder, name, ownFolders, { fingerprint })),
  )
  return (await runAsync(claim)) ? { path: folder.pathOf(name), size, fingerprint } : undefined
}

function writeStamped(
  { staging, options }: Folder,
  bytes: AsyncIterable<Uint8Array>,
  modified: number | undefined,
): Promise<Temporary> {
  return writeTemporary(staging, bytes, options, { isStamped: true, modified })
}

function bytesOf({ path: file, size }: Temporary): AsyncIterable<Uint8Array> {
  return counted(size, readChunks(file))
}
