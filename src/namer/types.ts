import type { Readable } from 'node:stream'
import type { Data } from '../bytes/sources.js'
import type { PresentOptions } from '../name/presentation.js'
import type { Published } from '../stores/contract.js'
import type { NameCallback } from './callback.js'
import type { CallOptions, SaveOptions } from './options.js'

/** A stored file. */
export interface Saved extends Published {
  /** Its name: relative to the store, with `/` between folders. */
  name: string
  /** The sender's own name, repaired, without hidden characters. Escape it in HTML. A sibling has none. */
  displayName?: string
  /** The media type of its extension, whatever the sender declared. A sibling has none. */
  type?: string
  /** With `%x` or the option `checksum`: the hash of its bytes, in hex. */
  checksum?: string | undefined
  /** With `%x`: whether the name held the same bytes already. */
  existed?: boolean
  /** With the option `siblings`: each of them, by its ending. */
  siblings?: Record<string, Saved>
}

/** What `save` and `adopt` give. */
export type Described = Saved & Identified & Required<Pick<Saved, 'displayName' | 'type'>>

export interface Identified {
  /**
   * Tells this file from any other that gets its name. It is safe to store and to show. Only a store
   * of your own may give none.
   */
  fingerprint: string
}

/** A stored file, as `save`, `stat` or a form has described it. A form's files have a `key`. */
export type StoredFile = ({ name: string } | { key: string }) & {
  fingerprint?: string | undefined
  siblings?: Record<string, { name: string; fingerprint?: string | undefined }> | undefined
}

/** A stored file, with the siblings that it was given. */
export type SavedWith<Ending extends string, File = Described> = Omit<File, 'siblings'> & {
  siblings: Record<Ending, Saved & Identified>
}
export type WithSiblings<Ending extends string> = { siblings: Record<Ending, Data> }

/** Stores what `source` holds under a new name. */
interface Saving<Source> {
  <Ending extends string>(
    untrusted: string | undefined,
    source: Source,
    options: SaveOptions & WithSiblings<Ending>,
  ): Promise<SavedWith<Ending>>
  (untrusted: string | undefined, source: Source, options?: SaveOptions): Promise<Described>
}

/** One way to call the namer. The name may be left out if the template uses no part of it. */
interface NameForm<Result> {
  (untrusted?: string, options?: CallOptions): Result
  (options: CallOptions): Result
}

/** What `namer.stat` tells of a file. */
export interface FileInfo extends Identified {
  name: string
  /** In bytes. */
  size: number
  /** The media type of its extension. */
  type: string
  /** When it got its name. */
  modified: Date
  /** As in HTTP, with its quotes. It changes whenever the name gets other bytes. */
  etag: string
}

/** The options of `namer.read`. */
export interface RangeOptions {
  /** The first byte. Default: 0. */
  start?: number | undefined
  /** The last byte, included. Default: the file's last. */
  end?: number | undefined
  /** Stops the reading, and destroys the stream. */
  signal?: AbortSignal | undefined
}

/** The options of `namer.url`. */
export interface UrlOptions extends PresentOptions {
  /** In milliseconds, up to a week. Default: 15 minutes. */
  expiresIn?: number | undefined
}

/** The options of `namer.sweep`. */
export interface SweepOptions {
  /** Leave anything that is younger than this many milliseconds. Default: 24 hours. */
  olderThan?: number | undefined
}

/**
 * Turns an untrusted name into a safe one, and claims it: an empty file then holds the name, and no
 * other caller can get it. Names are relative to the store, with `/` between folders.
 */
export interface Namer extends NameForm<Promise<string>> {
  (untrustedOrOptions: string | CallOptions | undefined, callback: NameCallback): void
  (untrusted: string | undefined, options: CallOptions | undefined, callback: NameCallback): void
  (callback: NameCallback): void

  /** Claims a name without giving way to the event loop. */
  sync: NameForm<string>
  /** Renders the first candidate, and claims nothing. */
  preview: NameForm<string>
  /** The absolute path of a name. Refuses one that would leave the store. */
  path: (name: string) => string
  /** Stores bytes under a new name, where they appear only when they are complete. */
  save: Saving<Data> & {
    <Ending extends string>(
      file: Blob,
      options: SaveOptions & WithSiblings<Ending>,
    ): Promise<SavedWith<Ending>>
    (file: Blob, options?: SaveOptions): Promise<Described>
  }
  /**
   * `save` for a finished temporary file, given by its path. The source is removed afterwards. On one
   * disk the file is linked, not copied.
   */
  adopt: Saving<string>
  /** The bytes of a stored file. Refuses a name that would leave the store. */
  read: (name: string, options?: RangeOptions) => Promise<Readable>
  /** A file's size, type, time, ETag and fingerprint, or `ERR_NOT_FOUND`. */
  stat: (name: string) => Promise<FileInfo>
  /** On a bucket: a signed URL from which anyone can get the file. It doesn't check that there is one. */
  url: (name: string, options?: UrlOptions) => Promise<string>
  release: {
    /** Deletes whichever file has this name. It is no error if there is none. */
    (name: string): Promise<void>
    /**
     * Deletes this very file and its siblings, never a later file of the same name. Gives whether it
     * deleted the file.
     */
    (file: StoredFile): Promise<boolean>
    // TypeScript takes the first form for an argument of type `any`, and the last for `names.map(namer.release)`.
    // eslint-disable-next-line @typescript-eslint/unified-signatures
    (name: string): Promise<void>
  }
  /**
   * Removes what crashed uploads left and what has expired in an inbox, and gives the number. Live
   * uploads are spared.
   */
  sweep: (options?: SweepOptions) => Promise<number>
}
