import fs from 'node:fs'
import path from 'node:path'
import { hasCode, ignoreError } from '../../errors.js'
import { lacksHardLinks, linkFile, placeFile } from '../../fs/exclusive.js'
import { copyToDevice, removeCopy } from '../../fs/other-device.js'
import { readChunks } from '../../fs/read.js'
import { removeTemporary, writeTemporary, type Temporary } from '../../fs/temporary.js'
import { ask, runAsync, type Steps } from '../../steps.js'
import type { About, Published, Staged, StageOptions } from '../contract.js'
import { findFile, hasContent, markAsEmpty } from './duplicate.js'
import type { Create, Folder } from './folder.js'

export async function stage(
  folder: Folder,
  bytes: AsyncIterable<Uint8Array>,
  options?: StageOptions,
): Promise<Staged> {
  const file = await writeTemporary(folder.staging, bytes, folder.options)
  const staged = options?.inSet
    ? new StagedLasting(folder, file)
    : new StagedTemporary(folder, file)
  // A plain object, since a store that wraps this one may spread it or take it apart.
  return {
    publish: (name, ownFolders, about) => staged.publish(name, ownFolders, about),
    find: (name, ownFolders, about) => staged.find(name, ownFolders, about),
    discard: () => staged.discard(),
  }
}

/** A temporary file. Where there are no hard links, publishing it uses it up. */
class StagedTemporary implements Staged {
  private copy: string | undefined

  constructor(
    protected readonly folder: Folder,
    protected readonly file: Temporary,
    /** A modification time by which a copy of the file can be known again. */
    protected readonly stamp?: Date,
  ) {}

  publish(name: string, ownFolders?: string, about?: About): Promise<Published | undefined> {
    return runAsync(this.place(name, ownFolders, about))
  }

  find(name: string, ownFolders: string, { sha256 }: About): Promise<Published | undefined> {
    return findFile(this.folder, name, ownFolders, this.file.size, (opened) =>
      hasContent(opened, sha256),
    )
  }

  discard(): Promise<void> {
    const remove = (): Promise<void> => removeTemporary(this.file.path)
    return this.copy === undefined ? remove() : removeCopy(this.file.path).then(remove)
  }

  protected *place(name: string, ownFolders?: string, about?: About): Steps<Published | undefined> {
    const { folder, file } = this
    try {
      return yield* this.put(placeFile, this.copy ?? file.path, name, ownFolders, about)
    } catch (error) {
      if (!hasCode(error, 'EXDEV')) throw error
    }
    if (this.copy !== undefined) yield* ask(() => removeCopy(file.path))
    // Set first, so that a copy that fails is cleared away too.
    this.copy = file.path
    this.copy = yield* ask(() =>
      copyToDevice(file.path, path.dirname(folder.pathOf(name)), folder.options),
    )
    return yield* this.put(placeFile, this.copy, name, ownFolders, about)
  }

  protected *put(
    how: typeof placeFile,
    source: string,
    name: string,
    ownFolders?: string,
    about?: About,
  ): Steps<Published | undefined> {
    const { folder, file, stamp } = this
    if (file.size === 0 && about?.sha256) yield* ask(() => markAsEmpty(source))
    else if (stamp && how === placeFile)
      yield* ask(() => fs.promises.utimes(source, stamp, stamp).catch(ignoreError))
    const create: Create = (target, options) => how(source, target, options)
    const won = yield* folder.take(name, ownFolders, create, about?.isShared)
    return won ? { path: folder.pathOf(name), size: file.size } : undefined
  }
}

/** A file that outlasts its publishing. If it can't be linked, a copy of it is published. */
export class StagedLasting extends StagedTemporary {
  private spare: Staged | undefined

  override async discard(): Promise<void> {
    await this.discardSpare()
    await super.discard()
  }

  protected override *place(
    name: string,
    ownFolders?: string,
    about?: About,
  ): Steps<Published | undefined> {
    try {
      if (!this.spare) return yield* this.put(linkFile, this.file.path, name, ownFolders, about)
    } catch (error) {
      if (!hasCode(error, 'EXDEV') && !lacksHardLinks(error)) throw error
    }
    const spare = (this.spare ??= yield* ask(() => this.copyOf()))
    const published = yield* ask(() => spare.publish(name, ownFolders, about))
    if (published) yield* ask(() => this.discardSpare())
    return published
  }

  protected async discardSpare(): Promise<void> {
    await this.spare?.discard()
    this.spare = undefined
  }

  private async copyOf(): Promise<Staged> {
    const { folder, file } = this
    const copy = await writeTemporary(folder.staging, readChunks(file.path), folder.options)
    return new StagedTemporary(folder, copy, this.stamp)
  }
}
