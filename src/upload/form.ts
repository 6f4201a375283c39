import type { Failure } from '../bytes/failure.js'
import { ignoreError } from '../errors.js'
import type { Values } from '../name/values.js'
import type { StagedFile } from '../namer/placement.js'
import type { Inspected, Saver, Stored, Upload } from '../namer/saver.js'
import type { Plan } from '../namer/search.js'
import { inLanes } from './in-lanes.js'
import type { Turns } from './turns.js'

const AT_ONCE = 4

/** A file that has wholly arrived, and has no name yet. */
export interface Waiting {
  inspected: Inspected
  file: StagedFile
  size: number
}

/** The files of one request. They wait out of sight, and are then all published, or none. */
export class Form {
  private readonly arrivals: Promise<Waiting>[] = []
  private closing: Promise<void> | undefined

  constructor(
    private readonly saver: Saver,
    readonly failure: Failure,
    private readonly turns: Turns,
  ) {}

  stage(upload: Upload): Promise<Waiting> {
    const { saver, failure } = this
    const stage = async (): Promise<Waiting> => {
      const inspected = await saver.inspect(upload)
      saver.checkWithoutValues(inspected)
      const file = await saver.stage(upload, { deferred: true, form: this })
      return { inspected, file, size: upload.body.size }
    }
    const arrival = this.turns.run(failure, stage)
    this.arrivals.push(arrival)
    return arrival
  }

  /** Every name is planned before the first file shows, and none is given until all are stored. */
  async publish(files: [Waiting, Values | undefined][]): Promise<Stored[]> {
    const { saver, failure } = this
    // Files that may want the same name share a lane, which keeps their numbers in form order.
    const lanes = new Map<string, [index: number, Waiting, Plan][]>()
    for (const [index, [waiting, values]] of files.entries()) {
      const plan = saver.plan(waiting.inspected, { values }, waiting.file)
      const series = (plan.series ?? plan.first).toLowerCase()
      const lane = lanes.get(series) ?? []
      lane.push([index, waiting, plan])
      lanes.set(series, lane)
    }

    const stored: Stored[] = []
    await inLanes([...lanes.values()], AT_ONCE, async (lane) => {
      for (const [index, { file, inspected }, plan] of lane) {
        if (failure.happened) return
        const set = { files: [file], displayName: inspected.displayName, failure }
        await saver.publish(set, plan).then((each) => (stored[index] = each), failure.fail)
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
    return (this.closing = this.discardAll(this.closing, this.arrivals.splice(0)))
  }

  private async discardAll(
    earlier: Promise<void> | undefined,
    arrivals: Promise<Waiting>[],
  ): Promise<void> {
    await earlier
    await inLanes(arrivals, AT_ONCE, (arrival) =>
      arrival.then(({ file }) => this.saver.discard(file), ignoreError),
    )
  }
}
