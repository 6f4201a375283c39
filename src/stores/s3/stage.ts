import type { Published, Staged } from '../contract.js'
import type { Bucket } from './bucket.js'
import { newWriteToken } from './marks.js'
import { createInParts, PART_SIZE } from './multipart.js'
import { spool } from './spool.js'

/** A form may have many files waiting, so each keeps only this much in memory. */
const WAITING_IN_MEMORY = 256 * 1024
/** Above this, asking whether a key is taken is cheaper than sending the bytes to be refused. */
const WORTH_ASKING = 64 * 1024

/** The token of each file that was published, by which it can be taken back. */
export const writeTokens = new WeakMap<Published, string>()

/** The start of some bytes. */
interface Start {
  /** All of them, if they ended within the limit. */
  whole?: Buffer
  bytes: AsyncIterable<Uint8Array>
}

/** S3 has no rename, so bytes wait here, and are sent only once they have a key. */
export async function stage(
  bucket: Bucket,
  keyOf: (name: string) => string,
  source: AsyncIterable<Uint8Array>,
  deferred: boolean,
): Promise<Staged> {
  const first = await readStart(source, deferred ? WAITING_IN_MEMORY : PART_SIZE)
  const spooled = deferred && !first.whole ? await spool(first.bytes) : undefined
  const token = newWriteToken()
  let start: Start | undefined
  let hasLost = false

  async function publish(name: string): Promise<Published | undefined> {
    const objectKey = keyOf(name)
    const { whole, bytes } = (start ??= spooled ? await readStart(spooled.bytes, PART_SIZE) : first)
    if (hasLost && whole && whole.length > WORTH_ASKING && (await bucket.head(objectKey)))
      return undefined

    let size = whole?.length ?? 0
    async function* counted(): AsyncIterable<Uint8Array> {
      for await (const chunk of bytes) {
        size += chunk.length
        yield chunk
      }
    }
    const created = await (whole
      ? bucket.create(objectKey, { token }, { body: whole })
      : createInParts(bucket, objectKey, counted(), token))
    hasLost = !created
    if (!created) return undefined
    const published = { size, bucket: bucket.name, objectKey, etag: created.ETag }
    writeTokens.set(published, token)
    return published
  }

  return { publish, discard: async () => spooled?.close() }
}

async function readStart(source: AsyncIterable<Uint8Array>, limit: number): Promise<Start> {
  const iterator = source[Symbol.asyncIterator]()
  const chunks: Uint8Array[] = []

  async function* bytes(): AsyncIterable<Uint8Array> {
    yield* chunks.splice(0)
    yield* { [Symbol.asyncIterator]: () => iterator }
  }

  for (let size = 0; size <= limit;) {
    const next = await iterator.next()
    if (next.done) return { whole: Buffer.concat(chunks.splice(0)), bytes: bytes() }
    chunks.push(next.value)
    size += next.value.length
  }
  return { bytes: bytes() }
}
