import type { Failure } from '../bytes/failure.js'
import { ignoreError } from '../errors.js'
import { inLanes } from '../in-lanes.js'
import type { Values } from '../name/values.js'
import type { Destination, Outcome, Pending, Ready, Upload } from '../namer/save/destination.js'
import type { Turns } from './turns.js'

const AT_ONCE = 4

/** The files of one request. They are staged, and then all published, or none. */
export class Form {
  private readonly arrivals: Promise<Pending>[] = []
  private discarding: Promise<void> | undefined

  constructor(
    private readonly failure: Failure,
    private readonly turns: Turns,
  ) {}

  stage(destination: Destination, upload: Upload): Promise<Pending> {
    const arrival = this.turns.run(this.failure, () => destination.stage(upload, {}, this))
    this.arrivals.push(arrival)
    return arrival
  }

  /** Every upload is made ready before the first file shows, and none is given until all are stored. */
  async publish(files: [Pending, Values | undefined][]): Promise<Outcome[]> {
    const { failure } = this
    const all: Ready[] = []
    await inLanes([...files.entries()], AT_ONCE, ([index, [pending, values]]) =>
      failure.guard(async () => (all[index] = await pending.ready({ values }))),
    )
    // Files that may want the same name share a lane, which keeps their numbers in form order.
    const lanes = new Map<unknown, [index: number, ready: Ready][]>()
    for (const [index, ready] of all.entries()) {
      const lane = lanes.get(ready.series) ?? []
      lane.push([index, ready])
      lanes.set(ready.series, lane)
    }

    const outcomes: Outcome[] = []
    await inLanes([...lanes.values()], AT_ONCE, async (lane) => {
      for (const [index, ready] of lane) {
        if (failure.happened) return
        await ready.publish().then((each) => (outcomes[index] = each), failure.fail)
      }
    })
    // This comes before the last look at the failure, since the client can leave during it too.
    await this.discard()
    if (failure.happened) {
      await inLanes(outcomes.filter(Boolean), AT_ONCE, ({ undo }) => undo())
    }
    failure.throwIfFailed()
    return outcomes
  }

  /** Frees what was staged, once no more is arriving. A published file stays. */
  discard(): Promise<void> {
    return (this.discarding = discardAll(this.discarding, this.arrivals.splice(0)))
  }
}

async function discardAll(
  earlier: Promise<void> | undefined,
  arrivals: Promise<Pending>[],
): Promise<void> {
  await earlier
  await inLanes(arrivals, AT_ONCE, (arrival) =>
    arrival.then((pending) => pending.discard(), ignoreError),
  )
}
