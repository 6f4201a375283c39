import { setTimeout as sleep } from 'node:timers/promises'
import { hasStatus, isLocked } from './errors.js'

const MAX_RETRIES = 10

/** Repeats a write while its key is busy, for longer than the SDK does. */
export async function patiently<Result>(write: () => Promise<Result>): Promise<Result> {
  for (let retries = 0; ; retries++) {
    try {
      return await write()
    } catch (error) {
      if (retries === MAX_RETRIES || !hasStatus(error, 409, 429) || isLocked(error)) throw error
      // 409 is another request at work on the key. 429 is R2's limit of one write a second.
      const least = hasStatus(error, 429) ? 1000 : 0
      await sleep(least + Math.random() * Math.min(500, 10 * 2 ** retries))
    }
  }
}

/** Sends a write with `If-Match`, and again without it if the server has no such thing. */
export async function ifMatching<Result>(
  etag: string | undefined,
  write: (condition: { IfMatch?: string }) => Promise<Result>,
): Promise<Result> {
  try {
    return await patiently(() => write({ IfMatch: etag }))
  } catch (error) {
    if (!hasStatus(error, 501)) throw error
    return patiently(() => write({}))
  }
}
