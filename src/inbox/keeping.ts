// Calls of `keep` for one ticket may overlap, on several servers, and any of them may die. They
// need no lock. Each name is written down before it is tried, so that all try the same one and a
// later call can find the file. One record, `kept`, then decides.
import { claimName, type Search } from '../claim/loop.js'
import { ignoreError } from '../errors.js'
import { fileOf } from '../name/segments.js'
import { Placement, type FileSet } from '../namer/placement.js'
import type { Saver } from '../namer/saver.js'
import { ask, runAsync, type Steps } from '../steps.js'
import type { Entries, Kept } from './entries.js'

export class Keeping extends Placement {
  private attempt = 0

  /** Calls with the same `plan` would be content with each other's names. */
  constructor(
    saver: Saver,
    set: FileSet,
    private readonly entries: Entries,
    private readonly plan: string,
  ) {
    super(saver, set)
    this.shares = true
  }

  async run(search: Search): Promise<Kept> {
    const { entries } = this
    let kept: Kept | undefined
    try {
      await runAsync(this.resume(search))
      const saved = this.saved()
      kept = await entries.agreeOn('kept', {
        ...saved,
        displayName: this.set.displayName || fileOf(saved.name),
      })
    } catch (error) {
      kept = await entries.read('kept').catch(ignoreError)
      if (!kept) throw error
    }
    // After the expiry a sweep may have removed an earlier decision, which chose one of our files.
    const chosen = [kept, ...Object.values(kept.siblings ?? {})].map(({ name }) => name)
    if (!entries.ticket.hasExpired()) await this.takeBack(chosen).catch(ignoreError)
    return kept
  }

  override *take(candidate: string): Steps<boolean> {
    for (;;) {
      const ours = { name: candidate, plan: this.plan }
      const kind = `try-${this.attempt++}` as const
      const { name, plan } = yield* ask(() => this.entries.agreeOn(kind, ours))
      if (yield* plan === this.plan ? super.take(name) : this.isThere(name)) return true
      if (name === candidate && plan === this.plan) return false
    }
  }

  /** Until `kept` is written, another call may be counting on any file that this one has made. */
  protected override undo(): Promise<void> {
    return Promise.resolve()
  }

  /** Looks where earlier calls have tried, and goes on from the last of those names. */
  private *resume(search: Search): Steps<void> {
    for (let attempt = 0; ; this.attempt = attempt++) {
      const earlier = yield* ask(() => this.entries.read(`try-${attempt}`))
      if (!earlier) break
      if (yield* this.isThere(earlier.name)) return
    }
    yield* claimName(search, this)
  }

  private *isThere(name: string): Steps<boolean> {
    this.slots = this.slotsFor(name)
    for (const slot of this.slots) if (!(yield* this.find(slot))) return false
    return true
  }
}
