import { DeleteObjectCommand, type DeleteObjectCommandInput } from '@aws-sdk/client-s3'
import type { Found, Seen } from '../object/driver.js'
import { isSameObject } from '../object/identity.js'
import type { Bucket } from './bucket.js'
import { explain, hasStatus } from './errors.js'
import { ifMatching } from './retry.js'

/** Deletes the object that was seen, and no later one. A versioned bucket keeps it as a version. */
export async function remove(bucket: Bucket, Key: string, seen: Seen): Promise<void> {
  const send = deleter(bucket, async () => isSameObject(await bucket.look(Key), seen))
  await ifMatching(seen.etag || undefined, (condition) => send({ Key, ...condition })).catch(
    (error: unknown) => hasStatus(error, 404, 412) || explain(error),
  )
}

/** As `remove`, but a versioned bucket keeps no version, if permissions allow that. */
export async function removeForGood(bucket: Bucket, key: string, seen: Seen): Promise<void> {
  if (!hasVersion(seen)) return remove(bucket, key, seen)
  const isRemoved = await removeVersion(bucket, key, seen)
  if (isRemoved && seen.marks.pending) return
  const current = await bucket.look(key)
  if (!isRemoved) return isSameWrite(current, seen) ? remove(bucket, key, seen) : undefined
  // Deleting a large file's version may make its placeholder the current version again.
  if (current?.marks.pending && current.marks.token === seen.marks.token)
    await removeForGood(bucket, key, current)
}

/**
 * Deletes one version for good. Gives `false` if the server doesn't show that version, or permissions or
 * Object Lock protect it.
 */
export async function removeVersion(bucket: Bucket, Key: string, seen: Seen): Promise<boolean> {
  const isThere = (): Promise<boolean> => showsVersion(bucket, Key, seen)
  try {
    if (!hasVersion(seen) || !(await isThere())) return false
    await deleter(bucket, isThere)({ Key, VersionId: seen.version })
    return true
  } catch (error) {
    return !hasStatus(error, 400, 403, 405, 501) && explain(error)
  }
}

/** With versioning suspended, every new object has the version "null". */
function hasVersion({ version }: Seen): boolean {
  return Boolean(version) && version !== 'null'
}

/**
 * Whether a version's id leads to the object that was seen. R2 gives ids and keeps no versions. On a
 * server that ignores the id, a delete would hit whatever has the key now.
 */
async function showsVersion(bucket: Bucket, key: string, seen: Seen): Promise<boolean> {
  try {
    const found = await bucket.look(key, seen.version)
    return found?.version === seen.version && isSameWrite(found, seen)
  } catch (error) {
    // Reading a version takes a permission of its own. Without it, only the current object is sure.
    if (hasStatus(error, 403)) return isSameWrite(await bucket.look(key), seen)
    throw error
  }
}

/** As `isSameObject`, but a large file doesn't pass for its placeholder, whose token it has. */
function isSameWrite(found: Found | undefined, seen: Seen): boolean {
  return isSameObject(found, seen) && found?.marks.pending === seen.marks.pending
}

/**
 * Makes a function that sends a delete. Every attempt but the first asks `isThere` beforehand, since
 * after a lost reply the key may already be another upload's.
 */
function deleter(
  bucket: Bucket,
  isThere: () => Promise<boolean>,
): (input: Omit<DeleteObjectCommandInput, 'Bucket'>) => Promise<unknown> {
  // With `cacheMiddleware`, the SDK would run this call's middleware for every command of its class.
  class ThisDelete extends DeleteObjectCommand {}
  let attempts = 0
  return (input) => {
    const command = new ThisDelete({ ...bucket.target, ...input })
    command.middlewareStack.add(
      (send) => async (request) => {
        const isGone = attempts++ > 0 && !(await isThere())
        return isGone ? { output: { $metadata: {} }, response: {} } : send(request)
      },
      { step: 'finalizeRequest', priority: 'low' },
    )
    return bucket.send(command)
  }
}
