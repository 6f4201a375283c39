import { DeleteObjectCommand } from '@aws-sdk/client-s3'
import type { Created, Seen } from '../object/driver.js'
import { isSameObject } from '../object/identity.js'
import type { Bucket } from './bucket.js'
import { explain, hasStatus } from './errors.js'
import { ifMatching } from './retry.js'

/** Deletes the object that was seen, and no later one. A versioned bucket keeps it as a version. */
export async function remove(bucket: Bucket, Key: string, seen: Seen): Promise<void> {
  // With `cacheMiddleware`, the SDK would run this call's middleware for every command of its class.
  class ThisDelete extends DeleteObjectCommand {}
  let attempts = 0
  await ifMatching(seen.etag || undefined, (condition) => {
    const command = new ThisDelete({ ...bucket.target, Key, ...condition })
    // After a lost reply the key may already be another upload's, which a retry would delete.
    command.middlewareStack.add(
      (send) => async (request) => {
        const isGone = attempts++ > 0 && !isSameObject(await bucket.look(Key), seen)
        return isGone ? { output: { $metadata: {} }, response: {} } : send(request)
      },
      { step: 'finalizeRequest', priority: 'low' },
    )
    return bucket.send(command)
  }).catch((error: unknown) => hasStatus(error, 404, 412) || explain(error))
}

/** As `remove`, but a versioned bucket keeps no version, if permissions allow that. */
export async function removeForGood(bucket: Bucket, key: string, seen: Seen): Promise<void> {
  if (!(await removeVersion(bucket, key, seen))) return remove(bucket, key, seen)
  // Deleting a large file's version may make its placeholder the current version again.
  const beneath = seen.marks.pending ? undefined : await bucket.look(key)
  if (beneath?.marks.pending && beneath.marks.token === seen.marks.token)
    await removeForGood(bucket, key, beneath)
}

/** Deletes one version for good. Gives `false` if there is none, or permissions or Object Lock protect it. */
export async function removeVersion(
  bucket: Bucket,
  Key: string,
  { version }: Created,
): Promise<boolean> {
  // With versioning suspended, every new object has the version "null".
  if (!version || version === 'null') return false
  try {
    await bucket.send(new DeleteObjectCommand({ ...bucket.target, Key, VersionId: version }))
    return true
  } catch (error) {
    return !hasStatus(error, 400, 403, 405, 501) && explain(error)
  }
}
