import { setTimeout as sleep } from 'node:timers/promises'
import { sha256Of } from '../../bytes/hashes.js'
import type { About } from '../contract.js'
import type { Bucket, Head } from './bucket.js'
import { ownerOf, sha256In } from './marks.js'
import { clearIfAbandoned, progressOf } from './sweep.js'

/** A rival that sends no part for this long is waited for no more. */
const PATIENCE = 30_000

/** The complete object under a key, if it holds these bytes. */
export async function findContent(
  bucket: Bucket,
  key: string,
  size: number,
  about: About,
): Promise<Head | undefined> {
  const head = await whenComplete(bucket, key, about, (seen) => sha256In(seen) === about.sha256)
  if (head?.ContentLength !== size) return undefined
  // With no mark it was written in another way, and if it is empty it may be a claim.
  const bytes = sha256In(head) === undefined && size > 0 ? await bucket.read(key) : undefined
  return (bytes ? await sha256Of(bytes) : sha256In(head)) === about.sha256 ? head : undefined
}

/**
 * The complete object under a key. A rival that is uploading the same there is waited for, and
 * cleared away if it has died.
 */
export async function whenComplete(
  bucket: Bucket,
  key: string,
  about: About,
  isSame: (placeholder: Head) => boolean,
): Promise<Head | undefined> {
  for (let pause = 25; ; pause = Math.min(2 * pause, 1000)) {
    const head = await bucket.head(key)
    if (!head || ownerOf(head) === undefined) return head
    if (!isSame(head)) return undefined
    await sleep(pause)
    about.throwIfFailed()
    if (await clearIfAbandoned(bucket, key, head, 0)) continue
    if (pause === 1000 && (await progressOf(bucket, key, head)).silence > PATIENCE) return undefined
  }
}
