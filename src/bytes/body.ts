import { fileTooLarge } from '../errors.js'
import { Failure } from './failure.js'
import { connect, type Sink, type Source } from './sources.js'

/** The source is asked to pause while this much is waiting to be read. */
const HIGH_WATER_MARK = 256 * 1024

/** The bytes of one upload, between their source and a store. A failure ends even a stalled read. */
export class Body implements Sink, AsyncIterableIterator<Uint8Array> {
  /** How many bytes have arrived. */
  size = 0
  private maxSize = Infinity
  private readonly source: Source
  private readonly chunks: Uint8Array[] = []
  private taken = 0
  private readAhead = HIGH_WATER_MARK
  private ended = false
  private wake: (() => void) | undefined

  constructor(
    open: (sink: Sink) => Source,
    readonly failure: Failure,
  ) {
    this.source = open(this)
    failure.onFail(() => {
      this.chunks.length = 0
      if (!this.ended) this.source.cancel()
      this.wake?.()
    })
  }

  static of(data: unknown, failure = new Failure()): Body {
    return new Body((sink) => connect(data, sink), failure)
  }

  get hasRoom(): boolean {
    return this.size - this.taken < this.readAhead
  }

  limitTo(maxSize: number): void {
    this.maxSize = Math.min(this.maxSize, maxSize)
    if (this.size > maxSize) this.fail(fileTooLarge(maxSize))
  }

  push(chunk: Uint8Array): boolean {
    this.size += chunk.length
    if (this.size > this.maxSize) this.fail(fileTooLarge(this.maxSize))
    if (chunk.length > 0 && !this.failure.happened) this.chunks.push(chunk)
    this.wake?.()
    return this.hasRoom
  }

  fail(reason: unknown): void {
    this.failure.fail(reason)
  }

  end(): void {
    this.ended = true
    this.wake?.()
  }

  /** The first `length` bytes, or all if there are fewer. They will still be read. */
  async peek(length: number): Promise<Buffer> {
    this.readAhead = length
    while (this.mustWaitFor(length)) await this.arrival()
    this.readAhead = HIGH_WATER_MARK
    return Buffer.concat(this.chunks, Math.min(length, this.size))
  }

  async next(): Promise<IteratorResult<Uint8Array, undefined>> {
    while (this.mustWaitFor(1)) await this.arrival()
    const value = this.chunks.shift()
    this.taken += value?.length ?? 0
    return value ? { value, done: false } : { value, done: true }
  }

  [Symbol.asyncIterator](): this {
    return this
  }

  private mustWaitFor(length: number): boolean {
    this.failure.throwIfFailed()
    return !this.ended && this.size - this.taken < length
  }

  private arrival(): Promise<void> {
    return new Promise((resolve) => {
      this.wake = resolve
      this.source.more()
    })
  }
}
