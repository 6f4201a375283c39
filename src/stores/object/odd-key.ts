// Each provider refuses some keys with a 400, such as a segment of 256 bytes on MinIO. No object has those.
import { lazyPattern } from '../../lazy-pattern.js'
import { MAX_SEGMENT_BYTES } from '../../name/segments.js'
import type { Driver } from './driver.js'

const ODD = lazyPattern(String.raw`[\p{C}\\]|[.\s](?:/|$)`, 'u')
const MOST_SEGMENTS = 60

/**
 * The answer to a request for a key, or `undefined` if the key itself was refused. An expired token gives
 * a 400 too, and a HEAD doesn't say why. So with an ordinary key it stays an error.
 */
export async function unlessOdd<Result>(
  driver: Pick<Driver, 'isBadRequest'>,
  key: string,
  request: Promise<Result>,
): Promise<Result | undefined> {
  try {
    return await request
  } catch (error) {
    if (driver.isBadRequest?.(error) && isOdd(key)) return undefined
    throw error
  }
}

function isOdd(key: string): boolean {
  const segments = key.split('/')
  return (
    ODD().test(key) ||
    segments.length > MOST_SEGMENTS ||
    segments.some((each) => Buffer.byteLength(each) > MAX_SEGMENT_BYTES)
  )
}
