import type { Failure } from '../bytes/failure.js'
import { ignoreError } from '../errors.js'
import { inLanes } from '../in-lanes.js'
import type { Values } from '../name/values.js'
import type { Destination, Outcome, Pending, Ready, Upload } from '../namer/save/destination.js'
import type { Turns } from './turns.js'

const AT_ONCE = 4
const NOTHING = Promise.resolve()

/** The files of one request. They are staged, and then all published, or none. */
export class Form {
  private readonly arrivals: Promise<Pending>[] = []
  private discarding: Promise<unknown> = NOTHING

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
    const outcomes: Outcome[] = []
    await inLanes(files, AT_ONCE, ([pending, values], index) =>
      failure.guard(() => pending.ready({ values })).then((ready) => (all[index] = ready)),
    )
    await inLanes(lanesOf(all), AT_ONCE, async (lane) => {
      try {
        for (const index of lane)
          if (!failure.happened) outcomes[index] = await (all[index] as Ready).publish()
      } catch (error) {
        failure.fail(error)
      }
    })
    // Discard before the last check for a failure, since the client can also leave during the discard.
    await this.discard()
    if (failure.happened) await inLanes(outcomes.filter(Boolean), AT_ONCE, ({ undo }) => undo())
    failure.throwIfFailed()
    return outcomes
  }

  /** Frees what was staged, once no more is arriving. A published file stays. */
  discard(): Promise<unknown> {
    if (this.arrivals.length === 0) return this.discarding
    const discarding = inLanes(this.arrivals.splice(0), AT_ONCE, (arrival) =>
      arrival.then((pending) => pending.discard(), ignoreError),
    )
    const earlier = this.discarding
    return (this.discarding = earlier === NOTHING ? discarding : earlier.then(() => discarding))
  }
}

/** The files' indexes. Files that may want the same name share a lane, which keeps their numbers in form order. */
function lanesOf(all: Ready[]): number[][] {
  if (all.length === 1) return [[0]]
  const lanes = new Map<unknown, number[]>()
  for (const [index, { series }] of all.entries()) {
    const lane = lanes.get(series) ?? []
    lane.push(index)
    lanes.set(series, lane)
  }
  return [...lanes.values()]
}
