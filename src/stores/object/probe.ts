import { timeLimit, untilAborted } from '../../bytes/abort.js'
import { hasCode, ignoreError, NameclaimError } from '../../errors.js'
import { newToken } from '../../fs/owner.js'
import type { Seen, Write } from './driver.js'
import type { Objects } from './objects.js'

const RACERS = 6

export const CONDITION_CURE = 'Use a server that supports conditional writes.'

/** Tests once, before the first write, that a bucket creates keys exclusively. */
export class Probe {
  private running: Promise<void> | undefined

  constructor(
    private readonly objects: Objects,
    private hasPassed: boolean,
  ) {}

  /** Runs the test unless it has passed. The test writes with this call's params, which a policy may demand. */
  async before(write: Pick<Write, 'kind' | 'params' | 'signal'>, isRetry = false): Promise<void> {
    if (this.hasPassed) return
    // A call that joins another call's test gets one retry, since that test may be stuck or fail by chance.
    const mayRetry = this.running !== undefined && !isRetry
    const running = (this.running ??= race(this.objects, write))
    try {
      await untilAborted(mayRetry ? untilAborted(running, timeLimit(3)) : running, write.signal)
      this.hasPassed = true
    } catch (error) {
      if (hasCode(error, 'ERR_STORE_UNSAFE')) throw error
      // An unsafe server stays unsafe. One that was down, or didn't answer, gets another chance.
      if (this.running === running) this.running = undefined
      if (!mayRetry || write.signal?.aborted) throw error
      await this.before(write, true)
    }
  }

  /**
   * Runs the test for a call that has no file, unless the test would need a file's params. Without the
   * test, a look would take a missing bucket for a free key.
   */
  async ifPossible(signal?: AbortSignal): Promise<void> {
    if (this.running ?? !this.objects.driver.paramsOf)
      await this.before({ kind: 'placeholder', signal })
  }
}

/**
 * Has several writes race for one key, and throws unless exactly one wins. Some servers ignore the
 * condition only in a race. No caller's signal is used, since other callers wait for the result too.
 */
async function race(
  objects: Objects,
  { kind, params }: Pick<Write, 'kind' | 'params'>,
): Promise<void> {
  const key = objects.scratchKey()
  const write = {
    kind: kind === 'entry' ? kind : 'placeholder',
    params,
    marks: { pending: newToken() },
  } as const
  const winners: Seen[] = []
  const puts = Array.from({ length: RACERS }, async (_, racer) => {
    // Under a rate limit, two must still get through for the condition to be tested at all.
    const won = await objects.create(key, { ...write, signal: timeLimit(60), insists: racer < 2 })
    if (won) winners.push(won)
  })
  await Promise.allSettled(puts)
  // A driver without placeholders relies on the condition of its `copy`, so that is tested too.
  const { driver } = objects
  const [first] = winners
  if (first && !driver.partsOf) {
    const copying = driver.copy?.(
      key,
      { ...first, key, size: 0 },
      { ...write, signal: timeLimit(60) },
    )
    const copy = await copying?.catch(ignoreError)
    if (copy) winners.push({ ...copy, marks: write.marks })
  }
  // A sweep takes the scratch key if this fails.
  for (const won of winners) await driver.remove(key, won, { isUndo: true }).catch(ignoreError)

  // A put that failed is no verdict on the server, unless two others have already won.
  if (winners.length < 2) await Promise.all(puts)
  if (winners.length === 1) return
  const problem = `This server let ${winners.length} racing writes create one key.`
  const hint = winners[0]?.version ? ' Some do so only in a bucket without versioning.' : ''
  throw new NameclaimError('ERR_STORE_UNSAFE', `${problem} ${CONDITION_CURE}${hint}`)
}
