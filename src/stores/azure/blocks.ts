// The uncommitted blocks of a key, which all who write to that key share.
import { randomBytes } from 'node:crypto'
import type { BlockBlobClient } from '@azure/storage-blob'
import { timeLimit } from '../../bytes/abort.js'
import { inChunksOf } from '../../bytes/queue.js'
import { ignoreError } from '../../errors.js'
import { codeOf, isMissing } from './errors.js'

/** With its 50,000 blocks, a blob can be 195 GiB. */
const BLOCK_SIZE = 4 * 2 ** 20
const BLOCKS_AT_ONCE = 4
/** Ids are random, so that no block replaces a rival's. Below the least length, two could be equal. */
const [ID_BYTES, LEAST_ID_BYTES] = [18, 8]

interface Options {
  abortSignal?: AbortSignal
}

/**
 * Sends the bytes as blocks, and gives their ids. The SDK's `uploadStream` isn't used, since it gives
 * its blocks no signal, and goes on sending them after it has failed.
 */
export async function sendBlocks(
  blob: BlockBlobClient,
  bytes: AsyncIterable<Uint8Array>,
  options: Options,
): Promise<string[]> {
  const send = blockSender(blob, options)
  const requests: Promise<string>[] = []
  try {
    for await (const chunk of inChunksOf(BLOCK_SIZE, bytes)) {
      for (let at = 0; at < chunk.length; at += 2 * BLOCK_SIZE) {
        if (requests.length >= BLOCKS_AT_ONCE) await requests.at(-BLOCKS_AT_ONCE)
        const request = send(chunk.subarray(at, at + 2 * BLOCK_SIZE))
        request.catch(ignoreError)
        requests.push(request)
      }
    }
    return await Promise.all(requests)
  } finally {
    await Promise.allSettled(requests)
  }
}

/**
 * Makes a function that sends one block, and gives its id. Azure needs all ids under a key to be of one
 * length. If another program has left blocks there, ours take that length, since its blocks can't be
 * removed without a risk to a rival's blob.
 */
function blockSender(
  blob: BlockBlobClient,
  options: Options,
): (block: Uint8Array) => Promise<string> {
  let idBytes = ID_BYTES
  let asking: Promise<number> | undefined

  async function send(block: Uint8Array): Promise<string> {
    const id = randomBytes(idBytes).toString('base64')
    await blob.stageBlock(id, block, block.length, options)
    return id
  }

  return (block) =>
    send(block).catch(async (error: unknown) => {
      if (codeOf(error) !== 'InvalidBlobOrBlock') throw error
      const theirs = await (asking ??= idBytesOf(blob, options))
      if (theirs < LEAST_ID_BYTES) throw error
      idBytes = theirs
      return send(block)
    })
}

/** The length of the ids of a key's uncommitted blocks, or 0 if it has none. */
async function idBytesOf(blob: BlockBlobClient, options: Options): Promise<number> {
  try {
    const { uncommittedBlocks } = await blob.getBlockList('uncommitted', options)
    return Buffer.byteLength(uncommittedBlocks?.[0]?.name ?? '', 'base64')
  } catch (error) {
    if (isMissing(error)) return 0
    throw error
  }
}

/**
 * Discards uncommitted blocks, by committing an empty list and deleting the result. If our own commit
 * has landed after all, the condition fails and the blob stays.
 */
export async function discardBlocks(blob: BlockBlobClient): Promise<void> {
  const abortSignal = timeLimit()
  await blob
    .commitBlockList([], { conditions: { ifNoneMatch: '*' }, abortSignal })
    .then(() => blob.delete({ abortSignal }))
    .catch(ignoreError)
}
