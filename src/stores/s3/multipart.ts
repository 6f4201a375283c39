import { Readable } from 'node:stream'
import type {
  CompleteMultipartUploadCommandInput,
  CreateMultipartUploadCommand,
  S3Client,
} from '@aws-sdk/client-s3'
import { Upload } from '@aws-sdk/lib-storage'
import type { Bucket } from './bucket.js'
import type { Marks, Seen } from './marks.js'
import { complete, open, overPlaceholder, type Reserved } from './placeholder.js'

/** The smallest that S3 allows. With its 10,000 parts, an object can be 48 GiB. */
export const PART_SIZE = 5 * 1024 * 1024
const PARTS_AT_ONCE = 4

/** Streams a large file. Gives `undefined` if the key is taken. */
export function createInParts(
  bucket: Bucket,
  key: string,
  bytes: AsyncIterable<Uint8Array>,
  marks: Marks,
): Promise<Seen | undefined> {
  return overPlaceholder(bucket, key, marks, async (reserved, onOpen) => {
    const Body = Readable.from(bytes, { objectMode: false })
    const upload = new Upload({
      client: clientFor(reserved),
      params: { ...bucket.objectInput(key, marks), Body },
      partSize: PART_SIZE,
      queueSize: PARTS_AT_ONCE,
      // The library's own abort lacks RequestPayer, and its failure would hide the cause.
      leavePartsOnError: true,
    })
    return upload.done().finally(() => {
      Body.destroy()
      if (upload.uploadId) onOpen(upload.uploadId)
    })
  })
}

/** What lib-storage sends through: it has no hook for the first request or the last. */
function clientFor(reserved: Reserved): S3Client {
  const { client } = reserved.bucket
  function send(command: CreateMultipartUploadCommand): Promise<unknown> {
    const input = command.input as CompleteMultipartUploadCommandInput
    if (input.MultipartUpload) return complete(reserved, input)
    return input.UploadId ? client.send(command) : open(reserved, command)
  }
  return Object.assign(Object.create(client) as S3Client, { send })
}
