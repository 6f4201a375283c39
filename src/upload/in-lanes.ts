import type { Failure } from '../bytes/failure.js'
import { ignoreError } from '../errors.js'

/**
 * Works through several lanes, `width` of them at once, and through each lane in order. After a
 * failure nothing more is begun. It resolves once all that was under way has ended.
 */
export async function inLanes<Item>(
  lanes: IterableIterator<Item[]>,
  width: number,
  failure: Failure,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  async function drive(): Promise<void> {
    for (const lane of lanes) for (const item of lane) await failure.guard(() => work(item))
  }
  await Promise.all(Array.from({ length: width }, () => drive().catch(ignoreError)))
}
