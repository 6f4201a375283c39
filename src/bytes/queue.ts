/** Chunks below this size are joined, since each chunk costs about 200 bytes and a step of every loop. */
const SMALL = 512
const JOINED = 2048

/** A queue of chunks. Its time and memory grow with the number of bytes, however small the chunks are. */
export class ByteQueue {
  size = 0
  private readonly chunks: Uint8Array[] = []
  /** The buffer in which small chunks are joined. `filled` says how much of it is in use. */
  private room: Buffer | undefined
  private filled = 0

  push(chunk: Uint8Array): void {
    if (chunk.length === 0) return
    if (chunk.length >= SMALL || this.size === 0) {
      this.endJoin()
      this.chunks.push(chunk)
    } else {
      if (!this.room || this.filled + chunk.length > this.room.length) {
        this.endJoin()
        this.room = Buffer.allocUnsafe(JOINED)
      }
      this.room.set(chunk, this.filled)
      this.filled += chunk.length
    }
    this.size += chunk.length
  }

  shift(): Uint8Array | undefined {
    if (this.chunks.length === 0) this.endJoin()
    const chunk = this.chunks.shift()
    this.size -= chunk?.length ?? 0
    return chunk
  }

  /** A copy of the first bytes, which stay in the queue. */
  peek(length: number): Buffer {
    this.endJoin()
    return Buffer.concat(this.chunks, Math.min(length, this.size))
  }

  /** Empties the queue into one buffer. */
  drain(): Buffer {
    const bytes = this.peek(this.size)
    this.clear()
    return bytes
  }

  clear(): void {
    this.size = this.filled = this.chunks.length = 0
  }

  private endJoin(): void {
    if (!this.room || this.filled === 0) return
    this.chunks.push(this.room.subarray(0, this.filled))
    this.room = this.room.subarray(this.filled)
    this.filled = 0
  }
}

/** Joins small chunks, so that every chunk but the last has at least `least` bytes. */
export async function* inChunksOf(
  least: number,
  bytes: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array, void> {
  const queue = new ByteQueue()
  for await (const chunk of bytes) {
    if (queue.size === 0 && chunk.length >= least) yield chunk
    else queue.push(chunk)
    if (queue.size >= least) yield queue.drain()
  }
  if (queue.size > 0) yield queue.drain()
}

/** Gives copies of the bytes, piece by piece, for a reader that may change what it is given. */
export function* copies(bytes: Uint8Array): Generator<Uint8Array, void> {
  const step = 256 * 1024
  for (let at = 0; at < bytes.length; at += step) yield Buffer.from(bytes.subarray(at, at + step))
}
