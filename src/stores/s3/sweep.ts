import { ignoreError } from '../../errors.js'
import { countSwept, isAbandoned, newToken } from '../../fs/owner.js'
import { isPrivate } from '../../name/segments.js'
import type { Bucket, Head } from './bucket.js'
import { responseOf } from './errors.js'
import { newWriteToken, ownerOf, scratchKey, tokenOf } from './marks.js'
import { settle } from './multipart.js'
import { lastPartTime, openUploads } from './open-uploads.js'
import { erase } from './remove.js'

/** Removes the placeholders and parts of uploads whose processes are gone, and counts them. */
export function sweep(bucket: Bucket, olderThan: number): Promise<number> {
  return countSwept(bucket.objects(), async ({ Key, Size }) => {
    if (!Key || Size) return false
    const head = await bucket.head(Key).catch((error: unknown) => {
      // The server won't show another program's object that has a key or a policy of its own.
      if (responseOf(error).httpStatusCode === undefined) throw error
    })
    return head ? clearIfAbandoned(bucket, Key, head, olderThan) : false
  })
}

export async function clearIfAbandoned(
  bucket: Bucket,
  key: string,
  head: Head,
  olderThan: number,
): Promise<boolean> {
  // A caller's claim and a real empty file have no owner.
  const [owner, token = ''] = [ownerOf(head), tokenOf(head)]
  const ageOf = (time: number): number => Math.max(0, head.now - time)
  const written = Number(head.LastModified)
  if (owner === undefined || ageOf(written) < olderThan) return false
  const uploads = await openUploads(bucket, key)
  const silence = ageOf(Math.max(written, await lastPartTime(bucket, key, uploads)))
  if (silence < olderThan || !(await isAbandoned(owner, silence))) return false
  if (isPrivate(key)) return !(await settle(bucket, key, token, []))

  // Of two that clear one placeholder, the slower would delete whatever has taken its key since.
  const turnKey = scratchKey(bucket.prefix, token)
  const turn = await bucket.create(turnKey, { token: newWriteToken(), owner: newToken() })
  if (!turn) return false
  try {
    // The uploads that were listed are this placeholder's only if it has been there all along.
    if (tokenOf(await bucket.head(key)) !== token) return false
    return !(await settle(bucket, key, token, uploads))
  } finally {
    await erase(bucket, turnKey, turn).catch(ignoreError)
  }
}
