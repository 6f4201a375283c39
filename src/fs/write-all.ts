import { runAsync } from '../steps.js'
import { writev } from './system.js'

/** Reading stops while this much is waiting for the disk. */
const MAX_WAITING_BYTES = 2 * 1024 * 1024
const MAX_WAITING_CHUNKS = 1024

/** Writes all the bytes, and gives their number. What arrives during a write makes up the next. */
export async function writeAll(fd: number, bytes: AsyncIterable<Uint8Array>): Promise<number> {
  let waiting: Uint8Array[] = []
  let size = 0
  let handedOver = 0
  let writing: Promise<void> | undefined
  let failure: { error: unknown } | undefined

  async function writeWaiting(): Promise<void> {
    try {
      while (waiting.length > 0) {
        const [chunks, length] = [waiting, size - handedOver]
        waiting = []
        handedOver = size
        const written = await runAsync(writev(fd, chunks))
        // A disk that is filling up takes a part, and gives its error for the rest.
        if (written < length) {
          waiting.unshift(Buffer.concat(chunks).subarray(written))
          handedOver -= length - written
        }
      }
      writing = undefined
    } catch (error) {
      failure = { error }
    }
  }

  try {
    for await (const chunk of bytes) {
      waiting.push(chunk)
      size += chunk.length
      writing ??= writeWaiting()
      if (size - handedOver >= MAX_WAITING_BYTES || waiting.length >= MAX_WAITING_CHUNKS)
        await writing
      if (failure) break
    }
  } finally {
    // The descriptor may not be closed, and its number reused, under a write.
    await writing
  }
  if (failure) throw failure.error
  return size
}
