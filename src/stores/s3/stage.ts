import type { Published, Staged, StageOptions } from '../contract.js'
import type { Bucket } from './bucket.js'
import { newWriteToken } from './marks.js'
import { createInParts, PART_SIZE } from './multipart.js'
import { Spool } from './spool.js'

/** Above this, asking whether a key is taken is cheaper than sending the bytes to be refused. */
const WORTH_ASKING = 64 * 1024

/** The token of each file that was published, by which it can be taken back. */
export const writeTokens = new WeakMap<Published, string>()

const spools = new WeakMap<object, Spool>()

/** The start of some bytes. */
interface Start {
  /** All of them, if they fit in one part. */
  whole?: Buffer
  bytes: AsyncIterable<Uint8Array>
}

/** S3 has no rename, so bytes wait here, and are sent only once they have a key. */
export async function stage(
  bucket: Bucket,
  keyOf: (name: string) => string,
  source: AsyncIterable<Uint8Array>,
  { deferred, form = {} }: StageOptions,
): Promise<Staged> {
  if (deferred && !spools.has(form)) spools.set(form, new Spool())
  const spooled = await spools.get(form)?.add(source)
  const streamed = spooled ? undefined : await readStart(source)
  const token = newWriteToken()
  let hasLost = false

  async function publish(name: string): Promise<Published | undefined> {
    const objectKey = keyOf(name)
    const { whole, bytes } = streamed ?? (await readStart(spooled?.read() ?? source))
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

async function readStart(source: AsyncIterable<Uint8Array>): Promise<Start> {
  const iterator = source[Symbol.asyncIterator]()
  const chunks: Uint8Array[] = []

  async function* bytes(): AsyncIterable<Uint8Array> {
    yield* chunks.splice(0)
    yield* { [Symbol.asyncIterator]: () => iterator }
  }

  for (let size = 0; size <= PART_SIZE;) {
    const next = await iterator.next()
    if (next.done) return { whole: Buffer.concat(chunks.splice(0)), bytes: bytes() }
    chunks.push(next.value)
    size += next.value.length
  }
  return { bytes: bytes() }
}
