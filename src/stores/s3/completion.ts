// A completion whose answer is lost may still be running. On Ceph 16 an abort then frees the parts of
// which the file is being made, so nothing may be aborted until the server has said how it ended.
import { setTimeout as sleep } from 'node:timers/promises'
import {
  CompleteMultipartUploadCommand,
  type CompleteMultipartUploadCommandInput,
  type CompleteMultipartUploadCommandOutput as Completed,
} from '@aws-sdk/client-s3'
import type { Marks } from '../object/driver.js'
import type { Bucket } from './bucket.js'
import { hasStatus, responseOf } from './errors.js'

/** The pauses before each time that the server is asked again. */
const PAUSES = [0, 250, 500, 1000, 2000]

/** The last request of one multipart upload. */
export class Completion {
  /** While this holds, the parts must be left alone. */
  mayBeRunning = false

  /** `marks` are those of the upload, or of its placeholder if it has one. */
  constructor(
    private readonly bucket: Bucket,
    private readonly key: string,
    private readonly marks: Marks,
  ) {}

  async send(input: CompleteMultipartUploadCommandInput): Promise<Completed> {
    try {
      return await this.bucket.send(new CompleteMultipartUploadCommand(input))
    } catch (error) {
      const { httpStatusCode: status = 500 } = responseOf(error)
      // Ceph answers 500 to a retry while the first is running, and a gateway answers 502 or 504.
      this.mayBeRunning = [500, 502, 504].includes(status)
      for (const pause of PAUSES) {
        if (!this.mayBeRunning) break
        await sleep(pause)
        const completed = await this.askAgain(input).catch((again: unknown) => {
          if (hasStatus(again, 400, 404, 412)) this.mayBeRunning = false
        })
        if (completed) return completed
      }
      throw error
    }
  }

  /**
   * Finds out how the completion has ended. If the object isn't there yet, the request is repeated,
   * since only then does the server show whether the first one is running or never came.
   */
  private async askAgain(
    input: CompleteMultipartUploadCommandInput,
  ): Promise<Completed | undefined> {
    const { key, marks } = this
    const bucket = this.bucket.forCleanUp()
    const found = await bucket.look(key)
    const isOurs = found !== undefined && found.marks.token === marks.token
    if (isOurs && !found.marks.pending)
      return { ETag: found.etag, VersionId: found.version, $metadata: {} }
    if (isOurs || (!found && !marks.pending))
      return bucket.send(new CompleteMultipartUploadCommand(input))
    // The key is another upload's or may become so, and our parts must not land on it.
    this.mayBeRunning = false
    return undefined
  }
}
