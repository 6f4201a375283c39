// Every kind of data, made to hand over its bytes in one way.
import { finished, type Readable } from 'node:stream'
import { types } from 'node:util'
import { fileTooLarge, ignoreError } from '../errors.js'
import { describe, hasMethods, optionError } from '../option-checks.js'
import type { Failure } from './failure.js'

/** What can be saved. Text is stored as UTF-8. */
export type Data =
  | string
  | Uint8Array
  | ArrayBuffer
  | Blob
  | NodeJS.ReadableStream
  | ReadableStream<Uint8Array | string>
  | AsyncIterable<Uint8Array | string>

export interface Sink {
  readonly failure: Failure
  /** `false` asks the source to pause. */
  push(chunk: Uint8Array): boolean
  end(): void
}

export interface Source {
  /** Asks for at least one more chunk, or the end. */
  more(): void
  /** Lets go of a source that won't be read to its end. */
  cancel(): void
}

type Pull = () => Promise<{ done?: boolean | undefined; value?: unknown }>

export function connect(data: unknown, sink: Sink): Source {
  if (hasMethods(data, 'pipe', 'read', 'on')) return nodeSource(data as Readable, sink)
  if (typeof data === 'string' || ArrayBuffer.isView(data) || types.isAnyArrayBuffer(data)) {
    const bytes = toBytes(data)
    const more = (): void => {
      sink.push(bytes)
      sink.end()
    }
    return { more, cancel: ignoreError }
  }
  if (hasMethods(data, 'getReader')) {
    if ((data as ReadableStream).locked) throw alreadyRead()
    const reader = (data as ReadableStream).getReader()
    return pullSource(
      () => reader.read(),
      () => reader.cancel(),
      sink,
    )
  }
  if (isBlob(data)) return connect(data.stream(), sink)
  if (hasMethods(data, Symbol.asyncIterator)) {
    const iterator = (data as AsyncIterable<unknown>)[Symbol.asyncIterator]()
    return pullSource(
      () => iterator.next(),
      () => iterator.return?.(),
      sink,
    )
  }
  throw optionError(
    'The data must be a string, a Uint8Array, a Blob, a stream or an async iterable, ' +
      `not ${describe(data)}.`,
  )
}

export function isBlob(data: unknown): data is Blob {
  return hasMethods(data, 'stream', 'arrayBuffer')
}

function toBytes(chunk: unknown, encoding?: BufferEncoding | null): Uint8Array {
  if (Buffer.isBuffer(chunk)) return chunk
  if (typeof chunk === 'string') return Buffer.from(chunk, encoding ?? 'utf8')
  if (ArrayBuffer.isView(chunk))
    return Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength)
  if (types.isAnyArrayBuffer(chunk)) return Buffer.from(chunk)
  throw optionError(`A stream must give strings or bytes, not ${describe(chunk)}.`)
}

function pullSource(pull: Pull, stop: () => Promise<unknown> | undefined, sink: Sink): Source {
  async function pullOne(): Promise<void> {
    const { done, value } = await pull()
    // Copied, because a generator may fill the same buffer again while this chunk is written.
    if (done) sink.end()
    else sink.push(Buffer.from(toBytes(value)))
  }
  return {
    more: () => void pullOne().catch(sink.failure.fail),
    cancel: () => void Promise.resolve().then(stop).catch(ignoreError),
  }
}

/** What a multipart parser adds to a file's stream, and what a server adds to a request. */
type Received = Readable & { truncated?: boolean; method?: unknown }

function nodeSource(stream: Received, sink: Sink): Source {
  if (stream.readableEnded) throw alreadyRead()
  const { fail } = sink.failure
  function onData(chunk: unknown): void {
    try {
      if (!sink.push(toBytes(chunk, stream.readableEncoding))) stream.pause()
    } catch (error) {
      fail(error)
    }
  }
  // Its listeners stay on, so that a late error can't bring the process down.
  finished(stream, { writable: false }, (error) => {
    // A multipart parser ends a file that is over its limit as if it were complete.
    if (error ?? stream.truncated) fail(error ?? fileTooLarge())
    else sink.end()
  })
  if ('truncated' in stream) stream.once('limit', () => fail(fileTooLarge()))
  stream.on('data', onData).resume()
  return {
    more: () => void stream.resume(),
    cancel() {
      stream.off('data', onData)
      // Destroying a request, or a part of one, would leave the server no way to answer it.
      if ('truncated' in stream || typeof stream.method === 'string') stream.resume()
      else stream.destroy()
    },
  }
}

function alreadyRead(): Error {
  return optionError('The stream has already been read. Pass it before anything else consumes it.')
}
