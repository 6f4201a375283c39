import { readerOf, type Reader } from './sources.js'

/** The bytes of one upload. They can be peeked at, and failed from outside even while they stall. */
export class Body implements AsyncIterable<Uint8Array> {
  /** How many bytes have been read. */
  size = 0
  private readonly reader: Reader
  private peeked: Uint8Array | undefined
  private ended = false
  private failure: { reason: unknown } | undefined
  private interrupt: ((reason: unknown) => void) | undefined

  constructor(data: unknown) {
    this.reader = readerOf(data)
  }

  /** At least `length` bytes, if there are that many. They will still be read. */
  async peek(length: number): Promise<Buffer> {
    const chunks: Uint8Array[] = []
    for (let size = 0; size < length;) {
      const chunk = await this.read()
      if (!chunk) break
      chunks.push(chunk)
      size += chunk.length
    }
    const all = chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks)
    this.peeked = all
    return Buffer.from(all.buffer, all.byteOffset, Math.min(all.length, length))
  }

  /** Makes this and every later read fail, and lets go of the source. The first reason stands. */
  fail(reason: unknown): void {
    if (this.failure) return
    this.failure = { reason }
    this.interrupt?.(reason)
    if (!this.ended) this.reader.cancel()
  }

  throwIfFailed(): void {
    if (this.failure) throw this.failure.reason
  }

  [Symbol.asyncIterator](): AsyncIterator<Uint8Array> {
    return {
      next: async () => {
        const value = await this.read()
        return value ? { value, done: false } : { value, done: true }
      },
    }
  }

  private async read(): Promise<Uint8Array | undefined> {
    this.throwIfFailed()
    const { peeked } = this
    this.peeked = undefined
    if (peeked ?? this.ended) return peeked
    const chunk = await new Promise<Uint8Array | undefined>((resolve, reject) => {
      this.interrupt = reject
      this.reader.read().then(resolve, reject)
    })
    if (chunk) this.size += chunk.length
    else this.ended = true
    return chunk
  }
}
