import { Readable } from 'node:stream'
import {
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  UploadPartCopyCommand,
  type CompleteMultipartUploadCommandInput,
  type CreateMultipartUploadCommandOutput,
  type S3Client,
} from '@aws-sdk/client-s3'
import { Upload } from '@aws-sdk/lib-storage'
import { ignoreError, NameclaimError } from '../../errors.js'
import { newToken } from '../../fs/owner.js'
import type { Bucket } from './bucket.js'
import { explain, hasStatus } from './errors.js'
import { ownerOf, tokenOf, type Marks, type Seen } from './marks.js'
import { abortUploads, openUploads } from './open-uploads.js'
import { erase, removeVersion } from './remove.js'
import { ifMatching, patiently } from './retry.js'

/** The smallest that S3 allows. With its 10,000 parts, an object can be 48 GiB. */
export const PART_SIZE = 5 * 1024 * 1024
const PARTS_AT_ONCE = 4

/** A key, and the placeholder that holds it. */
interface Held {
  bucket: Bucket
  key: string
  placeholder: Seen
}

/** Sends the parts and completes them. It reports the id of its upload, even if it fails. */
type Fill = (held: Held, onOpen: (uploadId: string) => void) => Promise<Seen>

/** Streams a large file. Gives `undefined` if the key is taken. */
export function createInParts(
  bucket: Bucket,
  key: string,
  bytes: AsyncIterable<Uint8Array>,
  marks: Marks,
): Promise<Seen | undefined> {
  return overPlaceholder(bucket, key, marks, async (held, onOpen) => {
    const Body = Readable.from(bytes, { objectMode: false })
    const upload = new Upload({
      client: clientFor(held),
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

/**
 * Has the bucket copy an object, as the one part of an upload. `CopyObject` would overwrite on some
 * servers, and couldn't be aborted before the key is freed.
 */
export function createAsCopy(
  bucket: Bucket,
  key: string,
  source: { key: string; etag: string | undefined },
  marks: Marks,
): Promise<Seen | undefined> {
  return overPlaceholder(bucket, key, marks, async (held, onOpen) => {
    const opening = new CreateMultipartUploadCommand(bucket.objectInput(key, marks))
    const { UploadId = '' } = await open(held, opening)
    onOpen(UploadId)
    const { decryption } = bucket
    const upload = { ...bucket.target, ...decryption, Key: key, UploadId }
    const copy = new UploadPartCopyCommand({
      ...upload,
      PartNumber: 1,
      CopySource: `${bucket.name}/${source.key}`.split('/').map(encodeURIComponent).join('/'),
      CopySourceIfMatch: source.etag,
      CopySourceSSECustomerAlgorithm: decryption.SSECustomerAlgorithm,
      CopySourceSSECustomerKey: decryption.SSECustomerKey,
      CopySourceSSECustomerKeyMD5: decryption.SSECustomerKeyMD5,
    })
    const { CopyPartResult: part } = await bucket.client.send(copy)
    // Not every server tests the condition on a part.
    if ((await bucket.head(source.key))?.ETag !== source.etag)
      throw new Error('The upload was removed while it was being copied.')
    return complete(held, { ...upload, MultipartUpload: { Parts: [{ ...part, PartNumber: 1 }] } })
  })
}

/**
 * Wins the key with an empty placeholder, and fills that. Some servers ignore conditions on
 * completion, so the placeholder is what keeps rivals out, and nothing here deletes one while its
 * parts could still be completed.
 */
async function overPlaceholder(
  bucket: Bucket,
  key: string,
  marks: Marks,
  fill: Fill,
): Promise<Seen | undefined> {
  const placeholder = await bucket.create(key, { ...marks, owner: newToken() })
  if (!placeholder) return undefined
  const ids: string[] = []
  const done = await fill({ bucket, key, placeholder }, (id) => ids.push(id)).catch(
    async (error: unknown) => {
      const landed = await settle(bucket, key, marks.token, ids).catch(ignoreError)
      if (landed) return landed
      throw hasStatus(error, 412) ? placeholderLost() : explain(error)
    },
  )
  await removeVersion(bucket, key, placeholder).catch(ignoreError)
  // Ceph leaves the ETag of its answer empty.
  return done.ETag ? done : ((await bucket.head(key).catch(ignoreError)) ?? done)
}

/** What lib-storage sends through: it has no hook for the first request or the last. */
function clientFor(held: Held): S3Client {
  const { client } = held.bucket
  function send(command: CreateMultipartUploadCommand): Promise<unknown> {
    const input = command.input as CompleteMultipartUploadCommandInput
    if (input.MultipartUpload) return complete(held, input)
    return input.UploadId ? client.send(command) : open(held, command)
  }
  return Object.assign(Object.create(client) as S3Client, { send })
}

async function open(
  { bucket, key }: Held,
  command: CreateMultipartUploadCommand,
): Promise<CreateMultipartUploadCommandOutput> {
  const opening = patiently(() => bucket.client.send(command))
  const opened = await opening.catch(ignoreError)
  // An attempt whose reply was lost has opened an upload too.
  if (opened?.$metadata.attempts !== 1) {
    const strays = async (): Promise<string[]> =>
      (await openUploads(bucket, key)).filter((id) => id !== opened?.UploadId)
    await strays()
      .then((ids) => abortUploads(bucket, key, ids))
      .catch(ignoreError)
  }
  return opening
}

async function complete(
  { bucket, key, placeholder }: Held,
  input: CompleteMultipartUploadCommandInput,
): Promise<Seen> {
  const send = (condition: object): Promise<Seen> =>
    bucket.client.send(new CompleteMultipartUploadCommand({ ...input, ...condition }))

  async function sendIfHeld(condition: object): Promise<Seen> {
    // Another program may have deleted the placeholder, and a rival taken the key.
    if (tokenOf(await bucket.head(key)) !== tokenOf(placeholder)) throw placeholderLost()
    return send(condition)
  }

  try {
    return await ifMatching(placeholder.ETag, sendIfHeld)
  } catch (error) {
    if (!hasStatus(error, 403)) throw error
  }
  // A bucket policy may take only If-None-Match. The placeholder gives way once the server has
  // shown, by refusing, that it honours that.
  const ifFree = { IfNoneMatch: '*' }
  try {
    return await sendIfHeld(ifFree)
  } catch (error) {
    if (!hasStatus(error, 412)) throw error
  }
  await erase(bucket, key, placeholder)
  return patiently(() => send(ifFree))
}

/**
 * Ends an upload that was cut off. Gives the object if it turns out to be complete, and otherwise
 * removes the placeholder. If a step fails, the placeholder stays as a sweep's way to the parts.
 */
export async function settle(
  bucket: Bucket,
  key: string,
  token: string | undefined,
  uploadIds: string[],
): Promise<Seen | undefined> {
  // The parts go first. Once the key is free, they must have no way to land on it.
  await abortUploads(bucket, key, uploadIds)
  const head = await bucket.head(key)
  if (!head || tokenOf(head) !== token) return undefined
  if (ownerOf(head) === undefined) return head
  await erase(bucket, key, head)
  return undefined
}

function placeholderLost(): NameclaimError {
  const message = 'The name was lost while the file was being uploaded. Send the file again.'
  return new NameclaimError('ERR_NAME_TAKEN', message)
}
