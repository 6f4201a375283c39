import type { Data } from '../bytes/sources.js'
import type { NameCallback } from './callback.js'
import type { CallOptions, SaveOptions } from './options.js'
import type { Saved } from './saver.js'

/** A form of the namer. The name may be left out if the template uses no part of it. */
interface NameForm<Result> {
  (untrusted?: string, options?: CallOptions): Result
  (options: CallOptions): Result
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
  save: {
    (untrusted: string | undefined, data: Data, options?: SaveOptions): Promise<Saved>
    (file: Blob, options?: SaveOptions): Promise<Saved>
  }
  /** Gives a name back and deletes its file. It is no error if that is already gone. */
  release: (name: string) => Promise<void>
  /** Removes what crashed uploads left behind, and gives their number. Live uploads are spared. */
  sweep: (options?: SweepOptions) => Promise<number>
}
