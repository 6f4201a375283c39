import type { Awaitable } from '../../steps.js'
import type { ReadOptions, SignedRequest, SignOptions } from '../contract.js'

/** The requests of one provider's bucket. It knows keys, and nothing of names, siblings or tickets. */
export interface Driver<Params = unknown> {
  /**
   * Creates an object, in one atomic step that only one caller can win. `undefined` if the key is
   * taken. More than 5 MiB come in chunks, and nothing may show before the last.
   */
  create(
    key: string,
    bytes: Uint8Array | AsyncIterable<Uint8Array>,
    write: Write<Params>,
  ): Promise<Created | undefined>
  /** What is known of an object, or `undefined` if there is none. */
  look(key: string, signal?: AbortSignal): Promise<Found | undefined>
  /** An object and its bytes, or those in a range of it, both from one answer. A range beyond its end has none. */
  read(key: string, options: ReadOptions): Promise<Fetched | undefined>
  /** Deletes the object that was seen, and no later one. With `isUndo`, no old version need stay. */
  remove(key: string, seen: Seen, options: { isUndo: boolean }): Promise<void>
  /** Every object whose key begins with this, at any depth. */
  list(prefix: string): AsyncIterable<{ key: string; size: number }>

  /** `create`, with bytes that the bucket takes from another object. Otherwise they are read back. */
  copy?(
    key: string,
    source: Seen & { key: string; size: number },
    write: Write<Params>,
  ): Promise<Created | undefined>
  /** Lets a client create the key itself, for so many seconds. It needs `empty` too. */
  signUpload?(key: string, size: number, seconds: number): Promise<SignedRequest>
  /** A URL from which anyone can get the object. */
  signDownload?(key: string, options: SignOptions): Promise<string>
  /** Replaces an inbox's object with an empty one. */
  empty?(key: string, seen: Seen): Promise<void>
  /**
   * For a driver that wins a key with a placeholder, marked `pending`, before it reads a stream: when
   * the parts behind one last grew, and a way to discard them.
   */
  partsOf?(key: string): Promise<Parts>
  /** For settings that differ from file to file. They come back in `Write`. */
  paramsOf?: ((file: { name: string; displayName: string }) => Awaitable<Params>) | undefined

  /** Reported as `bucket`. */
  readonly name?: string
  /** Whether `create` knows its own object after a lost reply. Otherwise a look follows each refusal. */
  readonly knowsOwnWrites?: boolean
  /** The longest key, in bytes of UTF-8. Default: 1,024. */
  readonly maxKeyBytes?: number
  /** The largest upload that a client can send by itself. */
  readonly maxSignedSize?: number
}

/** What `create` is told besides the bytes. */
export interface Write<Params = unknown> {
  /** Only a `file` is for the public. An `entry` is an inbox's, and `staged` bytes await a name. */
  kind: 'file' | 'placeholder' | 'entry' | 'staged'
  /** To store with the object, and to give back with it. */
  marks: Marks
  /** Of a file: the media type of its extension. */
  type?: string | undefined
  params?: Params | undefined
  signal?: AbortSignal | undefined
  /** Only the bucket's own test of the condition may say that the key is taken. */
  insists?: boolean
}

/** Short texts that are stored with an object. Every release must understand them. */
export interface Marks {
  /** In every object: a random mark by which its writer knows it again. */
  token?: string | undefined
  /** In a placeholder whose bytes are still to come: which process owes them. */
  pending?: string | undefined
  /** In staged bytes: which process will discard them. */
  staged?: string | undefined
  /** With `%x`: the SHA-256 of the file, or of the file that a placeholder waits for. */
  sha256?: string | undefined
  /** In a file that was kept from an inbox, and in its placeholder: the entry that it is a copy of. */
  entry?: string | undefined
}

/** What a bucket says of a new object. */
export interface Created {
  /** As in HTTP, with its quotes. It changes whenever the key gets other bytes. */
  etag: string
  /** In a versioned bucket. */
  version?: string | undefined
}

/** An object that was created or looked at. */
export interface Seen extends Created {
  marks: Marks
}

/** What a bucket knows of an object. */
export interface Found extends Seen {
  /** Of the whole object, in bytes. */
  size: number
  modified: Date
  /** The time of the answer by the bucket's own clock, if it tells. */
  now?: number | undefined
}

/** An object that is being read. */
export interface Fetched extends Found {
  bytes: AsyncIterable<Uint8Array>
}

/** The parts that have been sent for a placeholder. */
export interface Parts {
  /** When the latest part arrived, in milliseconds since 1970, or 0 if there is none. */
  latest: number
  discard(): Promise<void>
}
