import type { Failure } from '../bytes/failure.js'
import { sha256Of, type Hashes } from '../bytes/hashes.js'
import type { ClaimTarget } from '../claim/loop.js'
import { fileOf } from '../name/segments.js'
import { splitExtension } from '../name/verbatim.js'
import { ask, orUndo, type Steps } from '../steps.js'
import { lacks, type About, type Published, type Staged } from '../stores/contract.js'
import { publishTarget } from './claim-target.js'
import type { Saver } from './saver.js'
import type { Siblings } from './siblings.js'
import type { Saved } from './types.js'

/** A name that is lost to a file which then vanishes is tried this many times. */
const MAX_ROUNDS = 3

/** The bytes of one file, out of sight. */
export interface StagedFile {
  staged: Staged
  hashes: Hashes | undefined
}

/** An original and its siblings, ready for their names. */
export interface FileSet {
  /** The original comes first. */
  files: StagedFile[]
  siblings?: Siblings | undefined
  displayName: string
  failure: Failure
}

/** One file under one candidate. */
export interface Slot extends StagedFile {
  name: string
  about: About
  published?: Published | undefined
  /** Whether the file was there already. */
  existed?: boolean
}

/** Puts a set of files under a candidate name: all of them, or none. */
export class Placement implements ClaimTarget {
  /** The files that this has made, and not taken back. */
  private readonly made: Slot[] = []
  protected slots: Slot[] = []
  /** Whether a name that holds the same bytes counts as won. */
  protected shares: boolean
  private readonly target: Required<ClaimTarget>
  private current: Slot | undefined

  constructor(
    protected readonly saver: Saver,
    protected readonly set: FileSet,
  ) {
    this.shares = saver.renderer.usesHash
    this.target = publishTarget(saver.store, saver.options, () =>
      this.publish(this.current as Slot),
    )
  }

  *take(name: string): Steps<boolean> {
    this.slots = this.slotsFor(name)
    if (this.slots.length === 1) return yield* this.place(this.slots[0] as Slot)
    // Looking first only spares us from showing files that must be taken back.
    for (const slot of this.slots) {
      if ((yield* this.target.isTaken(slot.name)) && !(yield* this.find(slot))) return false
    }
    // Rivals take names in one order, so of two sets that overlap, one always gets through.
    const inOrder = this.slots.toSorted((one, other) => (one.name < other.name ? -1 : 1))
    const undo = (): Steps<void> => ask(() => this.undo())
    for (const slot of inOrder) {
      if (slot.published ?? (yield* orUndo(this.place(slot), undo))) continue
      yield* undo()
      return false
    }
    return true
  }

  *isTaken(name: string): Steps<boolean> {
    for (const each of this.namesFor(name)) if (yield* this.target.isTaken(each)) return true
    return false
  }

  /** What to report, once `take` has won. */
  saved(): Saved {
    const { algorithm, usesHash } = this.saver.renderer
    const [original, ...others] = this.slots.map(({ name, published, hashes, existed = false }) => {
      const saved: Saved = { name, size: 0, ...published }
      if (algorithm) saved.checksum = hashes?.digest(algorithm)
      if (usesHash) saved.existed = existed
      return saved
    }) as [Saved, ...Saved[]]
    const endings = this.set.siblings?.endings
    if (endings)
      original.siblings = Object.fromEntries(others.map((each, n) => [String(endings[n]), each]))
    return original
  }

  /** Removes what this has made, but for the names to be spared. A file that is named by its content stays. */
  async takeBack(spared: string[] = []): Promise<void> {
    const { store, ownFolders, renderer } = this.saver
    // On some disks, names that differ only in letter case are one file.
    const isSpared = (name: string): boolean =>
      renderer.usesHash || spared.some((each) => each.toLowerCase() === name.toLowerCase())
    const unwanted = this.made.splice(0).filter(({ name }) => !isSpared(name))
    const release = async ({ name, published }: Slot): Promise<void> =>
      store.release(name, ownFolders(name), published)
    const releases = unwanted.map(release)
    await Promise.allSettled(releases)
    await Promise.all(releases)
  }

  /** After an attempt that got only some of its names. */
  protected undo(): Promise<void> {
    return this.takeBack()
  }

  protected slotsFor(original: string): Slot[] {
    const { files, siblings, displayName, failure } = this.set
    const throwIfFailed = (): void => failure.throwIfFailed()
    return this.namesFor(original).map((name, index) => {
      const { staged, hashes } = files[index] as StagedFile
      const ending = siblings?.endings[index - 1]
      const own = displayName && ending ? splitExtension(displayName)[0] + ending : displayName
      const sha256 = this.saver.renderer.usesHash ? hashes?.digest('sha256') : undefined
      return {
        staged,
        hashes,
        name,
        about: { displayName: own || fileOf(name), sha256, isShared: this.shares, throwIfFailed },
      }
    })
  }

  protected *find(slot: Slot): Steps<boolean> {
    if (!this.shares) return false
    const { staged, name, about } = slot
    const ownFolders = this.saver.ownFolders(name)
    slot.published = yield* ask(
      () => staged.find?.(name, ownFolders, about) ?? this.findByReading(slot),
    )
    return (slot.existed = Boolean(slot.published))
  }

  private namesFor(original: string): string[] {
    return this.set.siblings ? [original, ...this.set.siblings.namesFor(original)] : [original]
  }

  private *place(slot: Slot): Steps<boolean> {
    this.current = slot
    if (!this.shares) return yield* this.target.take(slot.name)
    if (yield* this.find(slot)) return true
    for (let round = 0; round < MAX_ROUNDS; round++) {
      if ((yield* this.target.take(slot.name)) || (yield* this.find(slot))) return true
      // The rival may have been an upload that has failed since.
      if (yield* this.target.isTaken(slot.name)) break
    }
    return yield* this.find(slot)
  }

  private async publish(slot: Slot): Promise<boolean> {
    const { staged, name, about } = slot
    slot.published = await staged.publish(name, this.saver.ownFolders(name), about)
    if (slot.published) this.made.push(slot)
    return Boolean(slot.published)
  }

  private async findByReading({ name, about, hashes }: Slot): Promise<Published | undefined> {
    const { store, ownFolders } = this.saver
    if (!(await store.has(name))) return undefined
    if (!store.read) throw lacks('read', 'telling whether a name with %x holds the same bytes')
    const bytes = await store.read(name, ownFolders(name))
    const size = hashes?.size ?? 0
    // An empty file can't be told from a claim.
    return bytes && (await sha256Of(bytes)) === about.sha256 && size > 0 ? { size } : undefined
  }
}
