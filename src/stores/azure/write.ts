import { randomBytes } from 'node:crypto'
import type { BlobHTTPHeaders, BlockBlobClient } from '@azure/storage-blob'
import { timeLimit } from '../../bytes/abort.js'
import { inChunksOf } from '../../bytes/queue.js'
import { ignoreError } from '../../errors.js'
import type { Created, Seen, Write } from '../object/driver.js'
import { metadataOf } from '../object/marks.js'
import { codeOf, explain, hasStatus, isReplaced } from './errors.js'

/** In a blob's metadata, this stands before the name of each mark. Azure allows no dash there. */
export const MARK = 'nameclaim_'

/** With its 50,000 blocks, a blob can be 195 GiB. */
const BLOCK_SIZE = 4 * 2 ** 20
const BLOCKS_AT_ONCE = 4

/** The codes that show a key to be taken. */
const TAKEN = new Set([
  'BlobAlreadyExists',
  'ConditionNotMet',
  'LeaseIdMissing',
  // A rival's commit has discarded our blocks.
  'InvalidBlockList',
])

const OPAQUE = { blobContentType: 'application/octet-stream', blobContentDisposition: 'attachment' }

/** The headers that a client is asked to send. The signature enforces none of them. */
export const UPLOAD_HEADERS = {
  'content-type': OPAQUE.blobContentType,
  'if-none-match': '*',
  'x-ms-blob-content-disposition': OPAQUE.blobContentDisposition,
  'x-ms-blob-type': 'BlockBlob',
}

/** The exclusive create. Gives `undefined` if the key is taken. */
export async function create(
  blob: BlockBlobClient,
  bytes: Uint8Array | AsyncIterable<Uint8Array>,
  write: Write,
): Promise<Created | undefined> {
  const untilAborted = write.signal ? { abortSignal: write.signal } : {}
  const options = {
    ...untilAborted,
    conditions: { ifNoneMatch: '*' },
    metadata: metadataOf(write.marks, MARK),
    blobHTTPHeaders: headersOf(write),
  }
  try {
    const { etag = '' } = await (bytes instanceof Uint8Array
      ? blob.upload(bytes, bytes.length, options)
      : blob.commitBlockList(await sendBlocks(blob, bytes, untilAborted), options))
    return { etag }
  } catch (error) {
    // Blocks are discarded only under a scratch key. Under any other key some may be a rival's, so they
    // are left for Azure to discard after a week.
    if (write.kind === 'staged' && !(bytes instanceof Uint8Array)) await discardBlocks(blob)
    return (await isTaken(blob, error, write.signal)) ? undefined : explain(error)
  }
}

/** Whether a create was refused because its key is another's. */
async function isTaken(
  blob: BlockBlobClient,
  error: unknown,
  abortSignal = timeLimit(),
): Promise<boolean> {
  if (TAKEN.has(codeOf(error) ?? '')) return true
  // Azure may name something else about the blob that is in the way, such as its retention or its tier.
  if (!hasStatus(error, 409) && !hasStatus(error, 412)) return false
  return blob.exists({ abortSignal }).catch(() => false)
}

/** Empties a blob. Gives `false` if the client has made a kind of blob that a block blob can't replace. */
export async function empty(blob: BlockBlobClient, { etag }: Seen): Promise<boolean> {
  const options = {
    conditions: { ifMatch: etag },
    blobHTTPHeaders: OPAQUE,
    abortSignal: timeLimit(),
  }
  try {
    await blob.upload('', 0, options)
  } catch (error) {
    if (codeOf(error) === 'InvalidBlobType') return false
    if (!isReplaced(error)) explain(error)
  }
  return true
}

/**
 * Sends the bytes as blocks, and gives their ids. The SDK's `uploadStream` isn't used, since it gives
 * its blocks no signal, and goes on sending them after it has failed.
 */
async function sendBlocks(
  blob: BlockBlobClient,
  bytes: AsyncIterable<Uint8Array>,
  options: { abortSignal?: AbortSignal },
): Promise<string[]> {
  const ids: string[] = []
  const sending: Promise<unknown>[] = []
  try {
    for await (const chunk of inChunksOf(BLOCK_SIZE, bytes)) {
      for (let at = 0; at < chunk.length; at += 2 * BLOCK_SIZE) {
        if (sending.length === BLOCKS_AT_ONCE) await sending.shift()
        // Ids are random, since rivals for a key share its blocks. Azure needs them all to be of one length.
        const id = randomBytes(18).toString('base64')
        const block = chunk.subarray(at, at + 2 * BLOCK_SIZE)
        const request = blob.stageBlock(id, block, block.length, options)
        request.catch(ignoreError)
        ids.push(id)
        sending.push(request)
      }
    }
    await Promise.all(sending)
    return ids
  } finally {
    await Promise.allSettled(sending)
  }
}

/**
 * Discards uncommitted blocks, by committing an empty list and deleting the result. If our own commit
 * has landed after all, the condition fails and the blob stays.
 */
async function discardBlocks(blob: BlockBlobClient): Promise<void> {
  const abortSignal = timeLimit()
  await blob
    .commitBlockList([], { conditions: { ifNoneMatch: '*' }, abortSignal })
    .then(() => blob.delete({ abortSignal }))
    .catch(ignoreError)
}

function headersOf({ kind, type }: Write): BlobHTTPHeaders {
  if (kind === 'file') return { blobContentType: type ?? OPAQUE.blobContentType }
  // A cache must not keep a placeholder in the file's place.
  return kind === 'placeholder' ? { blobCacheControl: 'no-store' } : OPAQUE
}
