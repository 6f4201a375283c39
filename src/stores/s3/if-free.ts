// A multipart upload without a placeholder, in which the completion's `If-None-Match` decides who gets
// the key. This is for a bucket whose policy takes only that condition. There nothing may replace a
// placeholder, and AWS won't complete an upload whose key was deleted meanwhile.
import { ignoreError } from '../../errors.js'
import type { Created, Write } from '../object/driver.js'
import { createdIn, type Bucket } from './bucket.js'
import { Completion } from './completion.js'
import { explain, hasStatus, isLocked, isUploadGone, uploadGone } from './errors.js'
import type { Fill } from './multipart.js'
import { abortUploads } from './open-uploads.js'

export async function ifFree(
  bucket: Bucket,
  key: string,
  write: Write,
  fill: Fill,
): Promise<Created | undefined> {
  const uploadIds: string[] = []
  const completion = new Completion(bucket, key, write.marks)
  try {
    const completed = await fill({
      async open(command) {
        const opened = await bucket.send(command)
        if (opened.UploadId) uploadIds.push(opened.UploadId)
        return opened
      },
      async complete(input) {
        // A completion that was never sent must not be taken for one that lost its answer.
        write.signal?.throwIfAborted()
        return completion.send({ ...input, IfNoneMatch: '*' })
      },
    })
    return createdIn(completed)
  } catch (error) {
    if (!completion.mayBeRunning)
      await abortUploads(bucket.forCleanUp(), key, uploadIds).catch(ignoreError)
    if (isUploadGone(error)) throw uploadGone(error)
    // 409: a rival has had the key meanwhile, and has freed it again.
    return hasStatus(error, 409, 412) || isLocked(error) ? undefined : explain(error)
  }
}
