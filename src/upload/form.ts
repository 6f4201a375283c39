import type { Body } from '../bytes/body.js'
import type { Failure } from '../bytes/failure.js'
import type { Values } from '../name/clean-name.js'
import type { Inspected, Saved, Saver, Stored } from '../namer/saver.js'
import type { Plan } from '../namer/search.js'
import type { Staged } from '../stores/contract.js'
import { inLanes } from './in-lanes.js'

const PUBLISHED_AT_ONCE = 4

/** A file that has wholly arrived, and has no name yet. */
export interface Waiting {
  inspected: Inspected
  staged: Staged
  size: number
}

/** The files of one request. They wait out of sight, and are then all published, or none. */
export class Form {
  private readonly arrivals: Promise<Waiting>[] = []
  private closing: Promise<unknown> | undefined

  constructor(
    private readonly saver: Saver,
    readonly failure: Failure,
  ) {}

  stage(untrusted: string, body: Body, type: string | undefined): Promise<Waiting> {
    const { saver } = this
    const arrival = this.failure.guard(async () => {
      const inspected = await saver.inspect(untrusted, body, type)
      saver.checkWithoutValues(inspected)
      const staged = await saver.store.stage(body, { deferred: true })
      return { inspected, staged, size: body.size }
    })
    this.arrivals.push(arrival)
    return arrival
  }

  /** Every name is planned before the first file shows, and none is given until all are stored. */
  async publish(files: [Waiting, Values | undefined][]): Promise<Saved[]> {
    const { saver, failure } = this
    // Files that may want the same name share a lane, which keeps their numbers in form order.
    const lanes = new Map<string, [index: number, Staged, Plan][]>()
    for (const [index, [{ inspected, staged }, values]] of files.entries()) {
      const search = saver.plan(inspected, { values })
      const series = (search.series ?? search.first).toLowerCase()
      const lane = lanes.get(series) ?? []
      lane.push([index, staged, search])
      lanes.set(series, lane)
    }

    const stored: Stored[] = []
    await inLanes(lanes.values(), PUBLISHED_AT_ONCE, failure, async ([index, staged, search]) => {
      stored[index] = await saver.publish(staged, search)
    })
    if (failure.happened) await Promise.allSettled(stored.map(({ takeBack }) => takeBack()))
    failure.throwIfFailed()
    return stored.map(({ saved }) => saved)
  }

  /** Frees what was staged, once no more is arriving. A published file stays. */
  async close(): Promise<void> {
    const discard = async (arrival: Promise<Waiting>): Promise<void> =>
      this.saver.discard((await arrival).staged)
    await (this.closing = Promise.allSettled([
      this.closing,
      ...this.arrivals.splice(0).map(discard),
    ]))
  }
}
