import { runAsync, type Steps } from '../steps.js'
import { writev } from './system.js'

/** Reading stops while this much is waiting for the disk. */
const MAX_WAITING_BYTES = 2 * 1024 * 1024
const MAX_WAITING_CHUNKS = 1024
/** Each write is a trip to the thread pool, so bytes gather until there are this many, or for a moment. */
const WORTH_WRITING = 512 * 1024
const GATHERING_TIME = 10

/** Writes all the bytes, and gives their number. What arrives during a write makes up the next. */
export async function writeAll(fd: number, bytes: AsyncIterable<Uint8Array>): Promise<number> {
  let waiting: Uint8Array[] = []
  let size = 0
  let handedOver = 0
  let writing: Promise<void> | undefined
  let timer: NodeJS.Timeout | undefined
  let failure: { error: unknown } | undefined

  function* write(chunks: Uint8Array[], length: number): Steps<void> {
    try {
      const written = yield* writev(fd, chunks)
      // A disk that is filling up takes a part, and gives its error for the rest.
      if (written < length)
        yield* write([Buffer.concat(chunks).subarray(written)], length - written)
    } catch (error) {
      failure = { error }
    }
  }

  function flush(): void {
    clearTimeout(timer)
    timer = undefined
    if (writing ?? failure ?? waiting.length === 0) return
    writing = runAsync(write(waiting, size - handedOver)).then(() => {
      writing = undefined
      schedule()
    })
    waiting = []
    handedOver = size
  }

  function schedule(): void {
    if (size - handedOver >= WORTH_WRITING || waiting.length >= MAX_WAITING_CHUNKS) flush()
    else if (waiting.length > 0) timer ??= setTimeout(flush, GATHERING_TIME)
  }

  try {
    for await (const chunk of bytes) {
      waiting.push(chunk)
      size += chunk.length
      schedule()
      if (size - handedOver >= MAX_WAITING_BYTES || waiting.length >= MAX_WAITING_CHUNKS)
        await writing
      if (failure) break
    }
    while (writing) await writing
    flush()
  } finally {
    waiting = []
    clearTimeout(timer)
    // The descriptor may not be closed, and its number reused, under a write.
    await writing
  }
  if (failure) throw failure.error
  return size
}
