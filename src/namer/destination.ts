import type { Body } from '../bytes/body.js'
import type { Values } from '../name/values.js'
import type { Staged } from '../stores/contract.js'
import type { CallOptions } from './options.js'
import type { Renderer } from './renderer.js'
import type { Saved } from './types.js'

/** Bytes on their way in. */
export interface Incoming {
  body: Body
  /** Stages them where they already are, if the store can. */
  inPlace?: (() => Promise<Staged | undefined>) | undefined
}

/** One upload, with the name and the type that its sender gave it. */
export interface Upload extends Incoming {
  untrusted: unknown
  type: string | undefined
}

/** An upload that waits in an inbox. */
export interface Ticketed {
  ticket: string
  size: number
  /** That of the extension which it is likely to get. */
  type: string
}

/** A file that has been stored, and the way to take it back. */
export interface Stored<Result = Saved | Ticketed> {
  saved: Result
  displayName: string
  takeBack: () => Promise<void>
}

/** A file of a form that has wholly arrived, and shows nowhere yet. */
export interface Waiting {
  displayName: string
  /** Throws if it can't be stored with these values. Files of one `series` may want the same name. */
  plan(values: Values | undefined): { series: unknown; publish(): Promise<Stored> }
  /** Never fails. A file that was published stays. */
  discard(): Promise<void>
}

/** Where uploads go: to their names, or into an inbox. */
export interface Destination {
  readonly renderer: Renderer
  save(upload: Upload, call?: CallOptions): Promise<Stored>
  wait(upload: Upload, form: object): Promise<Waiting>
}

// A registered symbol, so that a namer made through `require` works in an entry loaded by `import`.
export const DESTINATION = Symbol.for('nameclaim.destination')

/** What is behind a namer or an inbox, or `undefined` for anything else. */
export function destinationOf(given: unknown): Destination | undefined {
  return (given as { [DESTINATION]?: Destination } | undefined)?.[DESTINATION]
}
