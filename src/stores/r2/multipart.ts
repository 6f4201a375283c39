import { timeLimit } from '../../bytes/abort.js'
import { ignoreError } from '../../errors.js'
import type { Created, Write } from '../object/driver.js'
import { foundIn, type Binding, type MultipartUpload, type Part } from './binding.js'
import { askPatiently } from './request.js'
import { metadataFor } from './write.js'

/** The least that R2 takes. Every part but the last must have the very same size. */
const PART_SIZE = 5 * 2 ** 20

/**
 * Stores a stream whose length is unknown. A completion has no condition, so this is only for staged
 * bytes, whose key is random.
 */
export async function stageInParts(
  bucket: Binding,
  key: string,
  bytes: AsyncIterable<Uint8Array>,
  write: Write,
): Promise<Created> {
  if (write.kind !== 'staged') throw new Error('On R2, only staged bytes may come as a stream.')
  const upload = await askPatiently(
    () => bucket.createMultipartUpload(key, metadataFor(write)),
    write.signal,
    (late) => late.abort(),
  )
  try {
    const parts = await sendParts(upload, bytes, write.signal)
    return foundIn(await askPatiently(() => upload.complete(parts), write.signal))
  } catch (error) {
    // The binding can't list open uploads, so no sweep would find this one.
    await askPatiently(() => upload.abort(), timeLimit()).catch(ignoreError)
    throw error
  }
}

/** Sends one part while the next is being filled. */
async function sendParts(
  upload: MultipartUpload,
  bytes: AsyncIterable<Uint8Array>,
  signal: AbortSignal | undefined,
): Promise<Part[]> {
  const parts: Part[] = []
  let sending: Promise<unknown> | undefined
  try {
    for await (const part of partsOf(bytes)) {
      await sending
      sending = askPatiently(() => upload.uploadPart(parts.length + 1, part), signal).then(
        ({ partNumber, etag }) => parts.push({ partNumber, etag }),
      )
      sending.catch(ignoreError)
    }
    await sending
    return parts
  } finally {
    // A part that is still on its way could land after the abort.
    await sending?.catch(ignoreError)
  }
}

/** Cuts the bytes into parts. Two buffers take turns, so a part is valid until the one after next is asked for. */
async function* partsOf(bytes: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  let [part, spare] = [new Uint8Array(PART_SIZE), new Uint8Array(PART_SIZE)]
  let filled = 0
  for await (const chunk of bytes) {
    for (let at = 0; at < chunk.length;) {
      const piece = chunk.subarray(at, at + PART_SIZE - filled)
      part.set(piece, filled)
      at += piece.length
      filled += piece.length
      if (filled < PART_SIZE) continue
      yield part
      ;[part, spare, filled] = [spare, part, 0]
    }
  }
  if (filled > 0) yield part.subarray(0, filled)
}
