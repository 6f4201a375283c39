import type { Readable } from 'node:stream'
import { types } from 'node:util'
import { ignoreError } from '../errors.js'
import { describe, hasMethods, optionError } from '../option-checks.js'
import { StreamReader } from './stream-reader.js'

/** What can be saved. Text is stored as UTF-8. */
export type Data =
  | string
  | Uint8Array
  | ArrayBuffer
  | Blob
  | NodeJS.ReadableStream
  | ReadableStream<Uint8Array | string>
  | AsyncIterable<Uint8Array | string>

/** One way to read every kind of data. */
export interface Reader {
  /** `undefined` at the end. */
  read(): Promise<Uint8Array | undefined>
  /** Lets go of a source that won't be read to its end. */
  cancel(): void
}

export function readerOf(data: unknown): Reader {
  if (typeof data === 'string' || isBinary(data)) return wholeReader(toBytes(data))
  if (hasMethods(data, 'pipe', 'read', 'on')) return nodeReader(data as Readable)
  if (hasMethods(data, 'getReader')) return webReader(data as ReadableStream)
  if (isBlob(data)) return webReader(data.stream())
  if (hasMethods(data, Symbol.asyncIterator)) return iterableReader(data as AsyncIterable<unknown>)
  throw optionError(
    'The data must be a string, a Uint8Array, a Blob, a stream or an async iterable, ' +
      `not ${describe(data)}.`,
  )
}

export function isBlob(data: unknown): data is Blob {
  return hasMethods(data, 'stream', 'arrayBuffer')
}

function isBinary(data: unknown): boolean {
  return ArrayBuffer.isView(data) || types.isAnyArrayBuffer(data)
}

function toBytes(chunk: unknown): Uint8Array {
  if (Buffer.isBuffer(chunk)) return chunk
  if (typeof chunk === 'string') return Buffer.from(chunk)
  if (ArrayBuffer.isView(chunk))
    return Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength)
  if (types.isAnyArrayBuffer(chunk)) return Buffer.from(chunk)
  throw optionError(`A stream must give strings or bytes, not ${describe(chunk)}.`)
}

function wholeReader(bytes: Uint8Array): Reader {
  const chunks = [bytes]
  return { read: () => Promise.resolve(chunks.pop()), cancel: ignoreError }
}

function iterableReader(iterable: AsyncIterable<unknown>): Reader {
  const iterator = iterable[Symbol.asyncIterator]()
  return pullReader(
    () => iterator.next(),
    () => iterator.return?.(),
  )
}

function webReader(stream: ReadableStream): Reader {
  if (stream.locked) throw alreadyRead()
  const reader = stream.getReader()
  return pullReader(
    () => reader.read(),
    () => reader.cancel(),
  )
}

function pullReader(
  next: () => Promise<{ done?: boolean | undefined; value?: unknown }>,
  stop: () => Promise<unknown> | undefined,
): Reader {
  return {
    async read() {
      const { done, value } = await next()
      // Copied, because a generator may fill the same buffer again while this chunk is written.
      return done ? undefined : Buffer.from(toBytes(value))
    },
    cancel: () => void Promise.resolve().then(stop).catch(ignoreError),
  }
}

function nodeReader(stream: Readable): Reader {
  if (stream.readableEnded) throw alreadyRead()
  const reader = new StreamReader(stream)
  return {
    read: () => reader.read().then((chunk) => (chunk === undefined ? chunk : toBytes(chunk))),
    cancel: () => reader.cancel(),
  }
}

function alreadyRead(): Error {
  return optionError('The stream has already been read. Pass it before anything else consumes it.')
}
