// The two ways to fill a multipart upload: with a stream, or with another object.
import { Readable } from 'node:stream'
import {
  CreateMultipartUploadCommand,
  UploadPartCopyCommand,
  type CompletedPart,
  type CompleteMultipartUploadCommandInput,
  type CompleteMultipartUploadCommandOutput as Completed,
  type CreateMultipartUploadCommandOutput,
  type S3Client,
} from '@aws-sdk/client-s3'
import { Upload } from '@aws-sdk/lib-storage'
import { notFound } from '../../errors.js'
import { inLanes } from '../../in-lanes.js'
import type { Found, Write } from '../object/driver.js'
import { isSameObject } from '../object/identity.js'
import { MD5_OF_NOTHING, type Bucket } from './bucket.js'
import { hasStatus } from './errors.js'
import { withoutDigests, type ObjectParams } from './params.js'
import { ifMatching } from './retry.js'

/** The smallest that S3 allows. With its 10,000 parts, an object can be 48 GiB. */
const PART_SIZE = 5 * 2 ** 20
const PARTS_AT_ONCE = 4
const [LEAST_COPY, MOST_COPY] = [16 * 2 ** 20, 2 ** 30]

/** The first and last requests of a multipart upload, which keep it from replacing another's object. */
export interface Ends {
  open(command: CreateMultipartUploadCommand): Promise<CreateMultipartUploadCommandOutput>
  complete(input: CompleteMultipartUploadCommandInput): Promise<Completed>
}

/** Opens a multipart upload, sends its parts and completes it. */
export type Fill = (ends: Ends) => Promise<Completed>

export function sendParts(
  bucket: Bucket,
  key: string,
  bytes: AsyncIterable<Uint8Array>,
  write: Write<ObjectParams>,
  ends: Ends,
): Promise<Completed> {
  // lib-storage has no hook for the first request or the last, so its client's `send` is replaced.
  function send(command: CreateMultipartUploadCommand): Promise<unknown> {
    const input = command.input as CompleteMultipartUploadCommandInput
    if (input.MultipartUpload) return ends.complete(input)
    return input.UploadId ? bucket.send(command) : ends.open(command)
  }
  const Body = Readable.from(bytes, { objectMode: false })
  const upload = new Upload({
    client: Object.assign(Object.create(bucket.client) as S3Client, { send }),
    params: { ...withoutDigests(bucket.inputOf(key, write)), Body },
    partSize: PART_SIZE,
    queueSize: PARTS_AT_ONCE,
    // The library's own abort lacks RequestPayer, and its failure would hide the cause.
    leavePartsOnError: true,
  })
  return upload.done().finally(() => Body.destroy())
}

/**
 * Checks that a file is still the one that was seen. A copy does this before it is completed, since no
 * server's condition tells two files with one ETag apart, and some ignore it.
 */
export async function checkSource(bucket: Bucket, source: Found & { key: string }): Promise<void> {
  if (!isSameObject(await bucket.look(source.key), source))
    throw notFound('The file was removed while it was being copied.')
}

/**
 * Copies an object part by part, and gives what completes the upload. `CopyObject` would overwrite on
 * some servers, and couldn't be aborted before the key is freed.
 */
export async function copyParts(
  bucket: Bucket,
  key: string,
  source: { key: string; etag: string; size: number },
  write: Write<ObjectParams>,
  ends: Ends,
): Promise<CompleteMultipartUploadCommandInput> {
  const { target, decryption } = bucket
  const ranges = rangesOf(source.size)
  const { UploadId } = await ends.open(
    new CreateMultipartUploadCommand(withoutDigests(bucket.inputOf(key, write))),
  )
  const upload = { ...target, ...decryption, Key: key, UploadId }
  const Parts: CompletedPart[] = []
  // If the condition on the source may not be tested, the source is looked at afterwards. R2 has no
  // such condition, and Ceph 16 ignores it.
  let needsLook = ranges[0] === undefined
  await inLanes(ranges, PARTS_AT_ONCE, async (CopySourceRange, index) => {
    const { CopyPartResult } = await ifMatching(source.etag || undefined, ({ IfMatch }) => {
      needsLook ||= IfMatch === undefined
      const copy = new UploadPartCopyCommand({
        ...upload,
        PartNumber: index + 1,
        CopySource: copySourceOf(target.Bucket, source.key),
        CopySourceRange,
        CopySourceIfMatch: IfMatch,
        CopySourceSSECustomerAlgorithm: decryption.SSECustomerAlgorithm,
        CopySourceSSECustomerKey: decryption.SSECustomerKey,
        CopySourceSSECustomerKeyMD5: decryption.SSECustomerKeyMD5,
      })
      return bucket.send(copy)
    }).catch((error: unknown) => {
      // MinIO tests the range before the condition, so a source that has shrunk gives a 416.
      const isLost = hasStatus(error, 412, 416) || (error as Error).name === 'NoSuchKey'
      throw isLost ? sourceLost() : error
    })
    Parts[index] = { ...CopyPartResult, PartNumber: index + 1 }
  })
  // Ceph 16 copies any range of an emptied source as nothing.
  if (source.size > 0 && Parts.some(({ ETag }) => ETag?.includes(MD5_OF_NOTHING)))
    throw sourceLost()
  if (needsLook && (await bucket.look(source.key))?.size !== source.size) throw sourceLost()
  return { ...upload, MultipartUpload: { Parts } }
}

function copySourceOf(bucket: string, key: string): string {
  const path = bucket.startsWith('arn:') ? `${bucket}/object/${key}` : `${bucket}/${key}`
  return path.split('/').map(encodeURIComponent).join('/')
}

function sourceLost(): Error {
  return new Error('The upload was removed while it was being copied, perhaps by a sweep.')
}

/** AWS copies a range only from an object that is larger than a part. */
function rangesOf(size: number): (string | undefined)[] {
  if (size <= PART_SIZE) return [undefined]
  const step = Math.min(MOST_COPY, Math.max(LEAST_COPY, Math.ceil(size / PARTS_AT_ONCE)))
  return Array.from(
    { length: Math.ceil(size / step) },
    (_, index) => `bytes=${index * step}-${Math.min(size, (index + 1) * step) - 1}`,
  )
}
