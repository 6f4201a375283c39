import { ignoreError } from '../../errors.js'
import { countSwept, isAbandoned, newToken } from '../../fs/owner.js'
import { isPrivate } from '../../name/segments.js'
import type { Bucket, Head } from './bucket.js'
import { responseOf } from './errors.js'
import { newWriteToken, ownerOf, scratchKey, tokenOf } from './marks.js'
import { lastPartTime, openUploads } from './open-uploads.js'
import { settle } from './placeholder.js'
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
  if (owner === undefined || ageOf(head, Number(head.LastModified)) < olderThan) return false
  const { uploads, silence } = await progressOf(bucket, key, head)
  if (silence < olderThan || !(await isAbandoned(owner, silence))) return false
  if (isPrivate(key)) return !(await settle(bucket, key, token, uploads))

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

/** The open uploads behind a placeholder, and the time since their last sign of life. */
export async function progressOf(
  bucket: Bucket,
  key: string,
  head: Head,
): Promise<{ uploads: string[]; silence: number }> {
  const uploads = await openUploads(bucket, key)
  const latest = Math.max(Number(head.LastModified), await lastPartTime(bucket, key, uploads))
  return { uploads, silence: ageOf(head, latest) }
}

function ageOf({ now }: Head, time: number): number {
  return Math.max(0, now - time)
}
