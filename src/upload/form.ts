import type { Failure } from '../bytes/failure.js'
import { ignoreError } from '../errors.js'
import type { Values } from '../name/values.js'
import type { Destination, Stored, Upload, Waiting } from '../namer/destination.js'
import { inLanes } from './in-lanes.js'
import type { Turns } from './turns.js'

const AT_ONCE = 4

/** The files of one request. They wait out of sight, and are then all published, or none. */
export class Form {
  private readonly arrivals: Promise<Waiting>[] = []
  private closing: Promise<void> | undefined

  constructor(
    private readonly destination: Destination,
    private readonly failure: Failure,
    private readonly turns: Turns,
  ) {}

  stage(upload: Upload): Promise<Waiting> {
    const arrival = this.turns.run(this.failure, () => this.destination.wait(upload, this))
    this.arrivals.push(arrival)
    return arrival
  }

  /** Every name is planned before the first file shows, and none is given until all are stored. */
  async publish(files: [Waiting, Values | undefined][]): Promise<Stored[]> {
    const { failure } = this
    // Files that may want the same name share a lane, which keeps their numbers in form order.
    const lanes = new Map<unknown, [index: number, ReturnType<Waiting['plan']>][]>()
    for (const [index, [waiting, values]] of files.entries()) {
      const plan = waiting.plan(values)
      const lane = lanes.get(plan.series) ?? []
      lane.push([index, plan])
      lanes.set(plan.series, lane)
    }

    const stored: Stored[] = []
    await inLanes([...lanes.values()], AT_ONCE, async (lane) => {
      for (const [index, plan] of lane) {
        if (failure.happened) return
        await plan.publish().then((each) => (stored[index] = each), failure.fail)
      }
    })
    if (failure.happened) {
      await inLanes(stored.filter(Boolean), AT_ONCE, ({ takeBack }) =>
        takeBack().catch(ignoreError),
      )
    }
    failure.throwIfFailed()
    return stored
  }

  /** Frees what was staged, once no more is arriving. A published file stays. */
  close(): Promise<void> {
    return (this.closing = discardAll(this.closing, this.arrivals.splice(0)))
  }
}

async function discardAll(
  earlier: Promise<void> | undefined,
  arrivals: Promise<Waiting>[],
): Promise<void> {
  await earlier
  await inLanes(arrivals, AT_ONCE, (arrival) =>
    arrival.then((waiting) => waiting.discard(), ignoreError),
  )
}
