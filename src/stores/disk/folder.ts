import path from 'node:path'
import { hasCode, NameclaimError } from '../../errors.js'
import { flushEntries } from '../../fs/folders.js'
import type { FileOptions } from '../../fs/options.js'
import { openPlain, type OpenFile } from '../../fs/read.js'
import { exists, ifPresent, lstat, stat, unlink } from '../../fs/system.js'
import { ownerOf } from '../../fs/temporary.js'
import { checkStoredName, fileOf, isPlainName, PRIVATE_FOLDER } from '../../name/segments.js'
import { checkOnWindows } from '../../name/windows.js'
import { orUndo, runAsync, type Steps } from '../../steps.js'
import type { Opened, ReadOptions } from '../contract.js'
import { spanOf } from '../download.js'
import { confine, hasStrangeFolders } from './confine.js'
import { outlast, statsOf } from './identity.js'

const SHORTER_NAMES =
  '. If this file system has shorter names than most, set option "maxBytes" to its limit, ' +
  'such as 143 on eCryptfs.'

/** The folder of a disk store, and the names inside it. */
export class Folder {
  private readonly dirWithSlash: string

  constructor(
    readonly dir: string,
    readonly options: FileOptions,
    readonly staging = path.join(dir, PRIVATE_FOLDER),
  ) {
    this.dirWithSlash = path.join(dir, path.sep)
  }

  pathOf(name: string): string {
    // Normalising a path takes longer than rendering a name, and a plain name has no need of it.
    return path.sep === '/' && isPlainName(name)
      ? this.dirWithSlash + name
      : path.join(this.dir, checkOnWindows(checkStoredName(name)))
  }

  /** The path of a name that no symlink leads out of the store. */
  *confined(name: string, ownFolders = ''): Steps<string> {
    const target = this.pathOf(name)
    if (hasStrangeFolders(name, ownFolders)) yield* confine(this.dir, name, ownFolders)
    return target
  }

  /** What claiming and publishing share. A file that `isShared` stays, even if it can't be flushed. */
  *claim(
    name: string,
    ownFolders: string | undefined,
    create: (target: string, options: FileOptions) => Steps<boolean>,
    isShared = false,
  ): Steps<boolean> {
    try {
      const target = yield* this.confined(name, ownFolders)
      const won = yield* create(target, this.options)
      if (!won || !this.options.durable) return won
      const flushing = flushEntries(target, this.dir)
      yield* isShared ? flushing : orUndo(flushing, () => unlink(target))
      return true
    } catch (error) {
      if (hasCode(error, 'ENAMETOOLONG')) (error as Error).message += SHORTER_NAMES
      throw error
    }
  }

  async has(name: string): Promise<boolean> {
    return runAsync(exists(this.pathOf(name)))
  }

  /** With `isTold`, its ETag goes to a client, and must be one that no later file can have. */
  async openRange(
    name: string,
    ownFolders: string | undefined,
    range: ReadOptions,
    isTold = false,
  ): Promise<Opened | undefined> {
    const file = await runAsync(this.open(name, ownFolders))
    if (!file) return undefined
    const { stats } = file
    if (isTold) await outlast(stats.ctimeMs)
    return {
      stats: statsOf(stats),
      chunks: file.chunks(...spanOf(stats.size, range)),
      close: () => file.close(),
    }
  }

  *release(name: string, ownFolders?: string): Steps<void> {
    const target = yield* this.confined(name, ownFolders)
    const own = yield* ifPresent(lstat(target))
    if (!own) return
    // A dangling symlink may lead to a folder on a disk that isn't mounted.
    const found = own.isSymbolicLink() ? yield* ifPresent(stat(target)) : own
    if (!found || found.isDirectory()) {
      const message = 'The name is a folder, or a link to one. Only files can be released.'
      throw new NameclaimError('ERR_NAME_INVALID', message)
    }
    yield* ifPresent(unlink(target))
  }

  *open(name: string, ownFolders?: string): Steps<OpenFile | undefined> {
    // Beside its target on another device, a staged file lies outside the private folder.
    if (ownerOf(fileOf(name).toLowerCase()) !== undefined) return undefined
    return yield* openPlain(yield* this.confined(name, ownFolders))
  }
}
