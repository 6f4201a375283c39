import type { Readable } from 'node:stream'
import type { Data } from '../bytes/sources.js'
import type { SaveOptions } from '../namer/options.js'
import type { Described, Saved, SavedWith, WithSiblings } from '../namer/types.js'
import type { SignedRequest } from '../stores/contract.js'

/** The options of `createInbox`. */
export interface InboxOptions {
  /** How long a ticket works, in milliseconds. Default: 24 hours. */
  lifetime?: number | undefined
  /** The most bytes in one upload. In a bucket it is at most about 5 GiB. Default: 100 MiB. */
  maxSize?: number | undefined
  /** A ticket is known only to inboxes with the same scope, such as `avatars`. Default: none. */
  scope?: string | undefined
}

/** The options of `inbox.keep`. */
export type KeepOptions = Omit<SaveOptions, 'type' | 'maxSize'>

/** A file that was kept from an inbox. */
export interface Kept extends Saved {
  /** The sender's own name, repaired, without hidden characters. Escape it in HTML. */
  displayName: string
}

/** An upload that waits in an inbox. */
export interface Deposited {
  /** Whoever has this can keep or drop the upload. It is safe in a URL. */
  ticket: string
  /** The sender's own name, repaired, without hidden characters. Escape it in HTML. */
  displayName: string
  /** In bytes. */
  size: number
}

/** What a client needs to send one file straight to the bucket, and the ticket to keep it by. */
export interface Presigned extends SignedRequest {
  ticket: string
}

/** Uploads that wait out of sight under tickets, and get their names when they are kept. */
export interface Inbox {
  /** Stores an upload, and gives its ticket. An upload that the namer is sure to refuse is refused now. */
  put: (
    untrusted: string | undefined,
    data: Data,
    options?: Pick<SaveOptions, 'type' | 'signal'>,
  ) => Promise<Deposited>
  /** In a bucket: signs a URL to which a client can send a file once. It must have exactly `size` bytes. */
  presign: (
    untrusted: string | undefined,
    file: { size: number; type?: string | undefined },
  ) => Promise<Presigned>
  /** The bytes of an upload that still waits. */
  read: (ticket: string) => Promise<Readable>
  /** Gives an upload its name. A repeated call gives the same result, as long as the file is still there. */
  keep: {
    <Ending extends string>(
      ticket: string,
      options: KeepOptions & WithSiblings<Ending>,
    ): Promise<SavedWith<Ending, Kept & Described>>
    (ticket: string, options?: KeepOptions): Promise<Kept & Described>
  }
  /** Removes an upload that still waits, and what failed keeps of it have published. A file that was kept stays. */
  drop: (ticket: string) => Promise<void>
  /** Removes the uploads that have expired, and gives their number. `namer.sweep` does that too. */
  sweep: () => Promise<number>
}
