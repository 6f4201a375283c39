import { DeleteObjectCommand } from '@aws-sdk/client-s3'
import type { Bucket } from './bucket.js'
import { explain, hasStatus } from './errors.js'
import { tokenOf, type Seen } from './marks.js'
import { ifMatching } from './retry.js'

/** Deletes the object that was seen, and no later one. A versioned bucket keeps it as a version. */
export async function remove(bucket: Bucket, Key: string, seen: Seen): Promise<void> {
  // With `cacheMiddleware`, the SDK would run this call's middleware for every command of its class.
  class ThisDelete extends DeleteObjectCommand {}
  let attempts = 0
  await ifMatching(seen.ETag, (condition) => {
    const command = new ThisDelete({ ...bucket.target, Key, ...condition })
    // After a lost reply the key may already be another upload's, which a retry would delete.
    command.middlewareStack.add(
      (send) => async (request) => {
        const isGone = attempts++ > 0 && tokenOf(await bucket.head(Key)) !== tokenOf(seen)
        return isGone ? { output: { $metadata: {} }, response: {} } : send(request)
      },
      { step: 'finalizeRequest', priority: 'low' },
    )
    return bucket.client.send(command)
  }).catch((error: unknown) => hasStatus(error, 404, 412) || explain(error))
}

/** Deletes an object that nobody was told of. Where it may, it leaves no version of it. */
export async function erase(bucket: Bucket, key: string, seen: Seen): Promise<void> {
  if (!(await removeVersion(bucket, key, seen))) await remove(bucket, key, seen)
}

/** Erases what was written with this token, if the key still holds that. */
export async function takeBack(bucket: Bucket, key: string, token: string): Promise<void> {
  const head = await bucket.head(key)
  if (!head || tokenOf(head) !== token) return
  await erase(bucket, key, head)
  // Beneath a large file's version, that of its placeholder may come to light.
  const beneath = head.VersionId ? await bucket.head(key) : undefined
  if (beneath && tokenOf(beneath) === token) await erase(bucket, key, beneath)
}

/** `false` if there is no version, or if permissions or Object Lock protect it. */
export async function removeVersion(
  bucket: Bucket,
  Key: string,
  { VersionId }: Seen,
): Promise<boolean> {
  // With versioning suspended, every new object has the version "null".
  if (!VersionId || VersionId === 'null') return false
  try {
    await bucket.client.send(new DeleteObjectCommand({ ...bucket.target, Key, VersionId }))
    return true
  } catch (error) {
    return !hasStatus(error, 400, 403, 405, 501) && explain(error)
  }
}
