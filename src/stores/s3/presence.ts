// The answer to a HEAD has no body, so its 404 doesn't say whether the key or the bucket is missing.
import { ListObjectsV2Command } from '@aws-sdk/client-s3'
import type { Found } from '../object/driver.js'
import type { Bucket } from './bucket.js'
import { explain, responseOf } from './errors.js'

/** How long a sign that the bucket exists is trusted. */
const TRUSTED_FOR = 60_000

/** Keeps a missing bucket from passing for a missing key. */
export class Presence {
  private seenAt = -Infinity

  /** Passes on an answer that only a bucket that exists can give. */
  readonly note = <Answer>(answer: Answer): Answer => {
    this.seenAt = performance.now()
    return answer
  }

  /** Looks at a key, and rejects with the SDK's `NoSuchBucket` if the bucket is missing. */
  async look(bucket: Bucket, key: string): Promise<Found | undefined> {
    const found = await bucket.look(key)
    if (found) return this.note(found)
    if (performance.now() - this.seenAt < TRUSTED_FOR) return undefined
    try {
      await bucket.send(new ListObjectsV2Command({ ...bucket.target, Prefix: key, MaxKeys: 1 }))
    } catch (error) {
      // A policy or a directory bucket may refuse this listing. The look's own answer then stands.
      if ((error as Error).name === 'NoSuchBucket' || !responseOf(error).httpStatusCode)
        explain(error)
    }
    this.note(found)
    return undefined
  }
}
