import path from 'node:path'
import { hasCode } from '../../errors.js'
import { createFile, placeFile } from '../../fs/exclusive.js'
import { flushEntries } from '../../fs/folders.js'
import type { FileOptions } from '../../fs/options.js'
import { copyToDevice, removeCopy } from '../../fs/other-device.js'
import { sweepFolder } from '../../fs/sweep.js'
import { exists, ifPresent, orUndo, unlink } from '../../fs/system.js'
import { removeTemporary, writeTemporary } from '../../fs/temporary.js'
import { checkStoredName, isPlainName, PRIVATE_FOLDER } from '../../name/segments.js'
import { checkOnWindows } from '../../name/windows.js'
import { aBoolean, anInteger, aPath, checkOptions, type Rules } from '../../option-checks.js'
import { ask, runAsync, runSync, type Steps } from '../../steps.js'
import type { Published, Staged, Store } from '../contract.js'
import { confine, hasStrangeFolders } from './confine.js'

/** The options of {@link diskStore}. */
export interface DiskStoreOptions extends FileOptions {
  /** The folder that holds the files. It is made when needed. Default: the working directory. */
  dir?: string | undefined
}

const SHORTER_NAMES =
  '. If this file system has shorter names than most, set option "maxBytes" to its limit, ' +
  'such as 143 on eCryptfs.'

const aMode = { ...anInteger(0, 0o7777), expected: 'permission bits such as 0o640' }

export const DISK_RULES: Rules<DiskStoreOptions> = {
  dir: aPath,
  mode: aMode,
  dirMode: aMode,
  durable: aBoolean,
}

/**
 * Claims names and keeps files in a folder, which any number of processes may share. Uploads are
 * written to `.nameclaim/` inside it, and get their names only when they are complete.
 */
export function diskStore(options: DiskStoreOptions = {}): Store {
  checkOptions(options, DISK_RULES)
  const dir = path.resolve(options.dir ?? '')
  const staging = path.join(dir, PRIVATE_FOLDER)
  const settings = { mode: options.mode, dirMode: options.dirMode, durable: options.durable }

  const dirWithSlash = path.join(dir, path.sep)

  function pathOf(name: string): string {
    // Normalising a path takes longer than rendering a name, and a plain name has no need of it.
    return path.sep === '/' && isPlainName(name)
      ? dirWithSlash + name
      : path.join(dir, checkOnWindows(checkStoredName(name)))
  }

  /** What claiming and publishing share. `source` is the finished file, if there is one. */
  function* take(name: string, ownFolders = '', source?: string): Steps<boolean> {
    const target = pathOf(name)
    try {
      if (hasStrangeFolders(name, ownFolders)) yield* confine(dir, name, ownFolders)
      const won = yield* source ? placeFile(source, target, settings) : createFile(target, settings)
      if (won && settings.durable) yield* orUndo(flushEntries(target, dir), () => unlink(target))
      return won
    } catch (error) {
      if (hasCode(error, 'ENAMETOOLONG')) (error as Error).message += SHORTER_NAMES
      throw error
    }
  }

  function* has(name: string): Steps<boolean> {
    return yield* exists(pathOf(name))
  }

  function* release(name: string, ownFolders = ''): Steps<void> {
    const target = pathOf(name)
    if (hasStrangeFolders(name, ownFolders)) yield* confine(dir, name, ownFolders)
    yield* ifPresent(unlink(target))
  }

  async function stage(bytes: AsyncIterable<Uint8Array>): Promise<Staged> {
    const { path: staged, size } = await writeTemporary(staging, bytes, settings)
    let source = staged
    let copied = false

    function* publish(name: string, ownFolders?: string): Steps<Published | undefined> {
      let won
      try {
        won = yield* take(name, ownFolders, source)
      } catch (error) {
        if (!hasCode(error, 'EXDEV')) throw error
        if (copied) yield* ask(() => removeCopy(staged))
        copied = true
        source = yield* ask(() => copyToDevice(staged, path.dirname(pathOf(name)), settings))
        won = yield* take(name, ownFolders, source)
      }
      return won ? { path: pathOf(name), size } : undefined
    }

    const remove = (): Promise<void> => removeTemporary(staged)
    return {
      publish: (name, ownFolders) => runAsync(publish(name, ownFolders)),
      discard: () => (copied ? removeCopy(staged).then(remove) : remove()),
    }
  }

  return {
    claim: (name, ownFolders) => runAsync(take(name, ownFolders)),
    claimSync: (name, ownFolders) => runSync(take(name, ownFolders)),
    has: (name) => runAsync(has(name)),
    hasSync: (name) => runSync(has(name)),
    release: (name, ownFolders) => runAsync(release(name, ownFolders)),
    stage,
    path: pathOf,
    sweep: (olderThan) => sweepFolder(staging, olderThan),
    withFileOptions: ({ mode = settings.mode, dirMode = settings.dirMode, durable }) =>
      diskStore({ dir, mode, dirMode, durable: durable ?? settings.durable }),
  }
}
