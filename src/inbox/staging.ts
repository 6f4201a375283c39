import { Body } from '../bytes/body.js'
import { counted } from '../bytes/counted.js'
import { HEAD_LENGTH } from '../content/sniff.js'
import type { Renderer } from '../namer/renderer.js'
import { discard, type Bytes, type Made, type Upload } from '../namer/save/destination.js'
import type { StagedFile } from '../namer/save/publish.js'
import { randomLowerCase } from '../random.js'
import type { Held, Staged } from '../stores/contract.js'
import { siblingEntry, type Entries, type Records, type Try } from './entries.js'
import { unknownTicket } from './ticket.js'

/**
 * Stages what one `keep` publishes, from entries on the shelf. Its siblings and the output of
 * `prepare` become entries with random names, so the bytes of two calls never mix. Another call gets
 * at them only through a try, which lists a whole set.
 */
export class Staging {
  /** The entries that this call has made. */
  readonly made: string[] = []
  /** The entry that `prepare` has put in the upload's place. */
  data: string | undefined
  /** The entry of each sibling, by its ending. */
  readonly siblings = new Map<string, string>()

  constructor(
    private readonly entries: Entries,
    private readonly renderer: Renderer,
  ) {}

  /** With an `earlier` try, the siblings are that one's. So a retry needs no stream a second time. */
  async uploadOf(
    { name, type, size }: Records['upload'],
    given: Map<string, Bytes>,
    earlier: Try | undefined,
  ): Promise<Upload> {
    const upload = (): Promise<Held> => this.hold('data')
    const reused = earlier && (await this.reuse(earlier, given))
    return {
      ...this.bytesOf(upload),
      untrusted: name,
      type,
      size,
      reread: () => read(upload, Infinity),
      shelve: (made) => this.shelve(made),
      siblings: reused ?? this.shelve({ data: undefined, siblings: given }).siblings,
    }
  }

  /** The bytes of an entry that another call has made, or `undefined` if it is gone. */
  async fileOf(kind: string): Promise<StagedFile | undefined> {
    const held = await this.entries.hold(kind)
    if (!held) return undefined
    const hashes = await this.renderer.newHashes()?.read(counted(held.size, held.read(held.size)))
    return { staged: held.staged, hashes }
  }

  private async reuse(
    earlier: Try,
    given: Map<string, Bytes>,
  ): Promise<Made['siblings'] | undefined> {
    for (const ending of given.keys())
      if (!(await this.entries.hold(siblingEntry(earlier, ending)))) return undefined
    const siblings = new Map<string, Bytes>()
    for (const [ending, { body }] of given) {
      const kind = siblingEntry(earlier, ending)
      body.cancel()
      this.siblings.set(ending, kind)
      siblings.set(
        ending,
        this.bytesOf(() => this.hold(kind)),
      )
    }
    return siblings
  }

  private shelve(made: Made): Made {
    const data = made.data && this.asEntry((this.data = newKind()), made.data)
    const siblings = new Map<string, Bytes>()
    for (const [ending, bytes] of made.siblings) {
      const kind = newKind()
      this.siblings.set(ending, kind)
      siblings.set(ending, this.asEntry(kind, bytes))
    }
    return { data, siblings }
  }

  /** The entry is made only when the bytes are staged, by when the upload has passed its checks. */
  private asEntry(kind: string, { body }: Bytes): Bytes {
    let creating: Promise<Held> | undefined
    return this.bytesOf(() => (creating ??= this.create(kind, body)))
  }

  private async create(kind: string, body: Body): Promise<Held> {
    const { entries } = this
    const staged = await entries.shelf.stage(body, {
      deferred: true,
      signal: entries.failure.signal,
    })
    this.made.push(kind)
    await entries.publish(kind, staged).finally(() => discard(staged))
    return this.hold(kind)
  }

  private bytesOf(hold: () => Promise<Held>): Bytes {
    async function inPlace(): Promise<Staged> {
      const { staged } = await hold()
      // The entries discard it later, since an undo may need it after the save.
      const [publish, find] = [staged.publish.bind(staged), staged.find?.bind(staged)]
      return { publish, find, discard: () => Promise.resolve() }
    }
    // Without a hash, only the first bytes are ever looked at.
    const length = this.renderer.algorithm ? Infinity : HEAD_LENGTH
    return { body: Body.of(read(hold, length), this.entries.failure), inPlace }
  }

  private async hold(kind: string): Promise<Held> {
    const held = await this.entries.hold(kind)
    if (!held) throw unknownTicket()
    return held
  }
}

function newKind(): string {
  return `sibling-${randomLowerCase(16)}`
}

async function* read(hold: () => Promise<Held>, atMost: number): AsyncIterable<Uint8Array> {
  const held = await hold()
  const length = Math.min(held.size, atMost)
  yield* counted(length, held.read(length))
}
