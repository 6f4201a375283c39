// What an inbox stores for one ticket. Every release must understand it: docs/inbox.md has the format.
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { shortHash } from '../bytes/hashes.js'
import { discard } from '../namer/saver.js'
import type { Saved } from '../namer/types.js'
import { optionError } from '../option-checks.js'
import type { Shelf } from '../stores/shelf.js'
import type { Ticket } from './ticket.js'

const VERSION = 1
/** Without hard links, an entry is empty for an instant. One that stays so has a dead writer. */
const EMPTY_FOR = 2000

/** What the sender said of the file. */
export interface UploadRecord {
  name: string | undefined
  type: string | undefined
  size: number
  /** Whether the client sends the bytes straight to the store. */
  direct: boolean
}

/** A name that a `keep` is about to try, and a digest of the options that it follows from. */
export interface TryRecord {
  name: string
  plan: string
}

/** A file that was kept from an inbox. */
export interface Kept extends Saved {
  /** The sender's own name, repaired, without hidden characters. Escape it in HTML. */
  displayName: string
}

interface Records {
  upload: UploadRecord
  [attempt: `try-${number}`]: TryRecord
  kept: Kept
}

export class Entries {
  /** The entry that holds the file's bytes. */
  readonly data: string

  constructor(
    readonly shelf: Shelf,
    readonly ticket: Ticket,
  ) {
    this.data = this.nameOf('data')
  }

  sibling(plan: string, ending: string): string {
    return this.nameOf(`sibling-${shortHash(plan + ending, 16)}`)
  }

  async read<Kind extends keyof Records>(kind: Kind): Promise<Records[Kind] | undefined> {
    for (let waited = 0; waited < EMPTY_FOR; waited += await sleep(20, 20)) {
      const bytes = await this.shelf.read(this.nameOf(kind))
      const json = bytes && (await text(bytes))
      if (json === undefined) return undefined
      if (json === '') continue
      const { version, ...record } = JSON.parse(json) as { version: unknown }
      if (version === VERSION) return record as Records[Kind]
      throw optionError(
        'This upload was stored by a later release of nameclaim. Upgrade to read it.',
      )
    }
    await this.remove(kind)
    return undefined
  }

  /** Writes a record unless there is one, and gives the one that stands. */
  async agreeOn<Kind extends keyof Records>(
    kind: Kind,
    record: Records[Kind],
  ): Promise<Records[Kind]> {
    const json = Buffer.from(JSON.stringify({ version: VERSION, ...record }))
    if (await this.create(this.nameOf(kind), Readable.from([json]))) return record
    return (await this.read(kind)) ?? this.agreeOn(kind, record)
  }

  /** `false` if the entry exists. */
  async create(entry: string, bytes: AsyncIterable<Uint8Array>): Promise<boolean> {
    const staged = await this.shelf.stage(bytes)
    return Boolean(await staged.publish(entry).finally(() => discard(staged)))
  }

  remove(kind: keyof Records): Promise<void> {
    return this.shelf.remove(this.nameOf(kind))
  }

  async removeData(direct: boolean): Promise<void> {
    await (direct && this.shelf.seal ? this.shelf.seal(this.data) : this.shelf.remove(this.data))
  }

  private nameOf(kind: string): string {
    return `${this.ticket.id}.${kind}`
  }
}
