import { finished, type Readable } from 'node:stream'
import { withStatus } from '../errors.js'

/** The stream is paused while this much is waiting to be read. */
const HIGH_WATER_MARK = 256 * 1024

/** Reads a Node stream chunk by chunk. Unlike its own iterator, this can be let go of while it stalls. */
export class StreamReader {
  private readonly waiting: unknown[] = []
  private waitingLength = 0
  private outcome: Error | 'ended' | undefined
  private wake: (() => void) | undefined

  constructor(private readonly stream: Readable) {
    // Its listeners stay on, so that a late error can't bring the process down.
    finished(stream, { writable: false }, (error) => {
      this.outcome = error ?? 'ended'
      this.wake?.()
    })
    stream.on('data', this.onData).resume()
  }

  /** The next chunk, or `undefined` at the end. */
  async read(): Promise<unknown> {
    const { stream, waiting } = this
    for (;;) {
      if (this.outcome && this.outcome !== 'ended') throw this.outcome
      // A multipart parser ends a file that is over its limit as if it were complete.
      if ('truncated' in stream && stream.truncated) throw fileTooLarge()
      if (waiting.length > 0) return waiting.shift()
      if (this.outcome) return undefined
      this.waitingLength = 0
      stream.resume()
      await new Promise<void>((resolve) => (this.wake = resolve))
    }
  }

  cancel(): void {
    const { stream } = this
    stream.off('data', this.onData)
    this.waiting.length = 0
    // Destroying a request, or a part of one, would leave the server no way to answer it.
    if ('truncated' in stream || isRequest(stream)) stream.resume()
    else stream.destroy()
  }

  private readonly onData = (chunk: unknown): void => {
    const encoding = this.stream.readableEncoding ?? 'utf8'
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk
    // In object mode a stream can give `undefined`, which must not pass for the end.
    this.waiting.push(bytes ?? null)
    this.waitingLength += ArrayBuffer.isView(bytes) ? bytes.byteLength : HIGH_WATER_MARK
    if (this.waitingLength >= HIGH_WATER_MARK) this.stream.pause()
    this.wake?.()
  }
}

function isRequest(stream: Readable): boolean {
  return 'method' in stream && typeof stream.method === 'string'
}

/** With multer's code for it, which is what error handlers already look for. */
export function fileTooLarge(): Error {
  return withStatus(Object.assign(new Error('File too large'), { code: 'LIMIT_FILE_SIZE' }), 413)
}
