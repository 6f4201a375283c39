import type { Readable } from 'node:stream'
import { Hashes } from '../bytes/hashes.js'
import type { Awaitable } from '../steps.js'
import {
  lacks,
  REREADS,
  type About,
  type FileStats,
  type Opened,
  type Published,
  type ReadOptions,
  type Staged,
  type Store,
} from '../stores/contract.js'
import { READ } from '../stores/download.js'
import { dotfileTester } from '../template/dotfiles.js'
import type { Token } from '../template/tokens.js'
import { ownFoldersFinder } from '../template/traits.js'

/** A store as one namer uses it. Only this tells the store which folders are the template's own. */
export class BoundStore {
  /** Whether it has `open`, and that gives what its `read` gives. */
  readonly readsRanges: boolean
  /** Whether what it stages can be read again. */
  readonly rereads: boolean
  /** Whether a name has a segment that begins with a dot, which the template doesn't spell out. */
  readonly isDotfile: (name: string) => boolean
  private readonly ownFolders: (name: string) => string

  constructor(
    readonly raw: Store,
    tokens: readonly Token[],
  ) {
    this.isDotfile = dotfileTester(tokens)
    this.ownFolders = ownFoldersFinder(tokens)
    const { open, read, stat, stage } = raw as {
      stage: object
      open?: { [READ]?: unknown }
      read?: unknown
      stat?: unknown
    }
    this.rereads = REREADS in stage
    this.readsRanges = Boolean(open && read && stat) && (open?.[READ] ?? read) === read
  }

  claim(name: string): Awaitable<boolean> {
    return this.raw.claim(name, this.ownFolders(name))
  }

  claimSync(name: string): boolean | undefined {
    return this.raw.claimSync?.(name, this.ownFolders(name))
  }

  async release(name: string, published?: Published): Promise<void> {
    await this.raw.release(name, this.ownFolders(name), published)
  }

  publish(staged: Staged, name: string, about: About): Promise<Published | undefined> {
    return staged.publish(name, this.ownFolders(name), about)
  }

  /** The file under this name, if it is these staged bytes. */
  async find(staged: Staged, name: string, about: About): Promise<Published | undefined> {
    if (staged.find) return staged.find(name, this.ownFolders(name), about)
    if (!about.sha256 || !(await this.raw.has(name, about.signal))) return undefined
    const bytes = await this.read(name, 'telling whether a name with %x holds the same bytes')
    const found = bytes && (await new Hashes(['sha256']).read(bytes))
    // An empty file can't be told from a claim.
    return found?.size && found.digest('sha256') === about.sha256 ? { size: found.size } : undefined
  }

  async read(name: string, purpose: string, options?: ReadOptions): Promise<Readable | undefined> {
    if (!this.raw.read) throw lacks('read', purpose)
    return this.raw.read(name, this.ownFolders(name), options)
  }

  async open(name: string, options: ReadOptions): Promise<Opened | undefined> {
    return this.raw.open?.(name, this.ownFolders(name), options)
  }

  async stat(name: string, signal?: AbortSignal): Promise<FileStats | undefined> {
    return this.raw.stat?.(name, this.ownFolders(name), signal)
  }
}
