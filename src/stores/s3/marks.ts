// The metadata by which the store knows its own objects. Every release must understand it.
import { PRIVATE_FOLDER } from '../../name/segments.js'
import { randomLowerCase } from '../../random.js'

/** In every object: a random mark by which its writer knows it again. */
const TOKEN = 'nameclaim-token'
/** Only in a placeholder whose bytes are still to come: which process owes them. */
const PENDING = 'nameclaim-pending'
/** With `%x`: the SHA-256 of the file, or of the file that a placeholder waits for. */
const SHA256 = 'nameclaim-sha256'
/** In a file that was kept from an inbox, and in its placeholder: the entry that it is a copy of. */
const ENTRY = 'nameclaim-entry'

/** With an `owner`, the object is one that a sweep may remove once that process is gone. */
export interface Marks {
  token: string
  owner?: string | undefined
  sha256?: string | undefined
  entry?: string | undefined
}

/** One object, as a write or a HEAD reported it. */
export interface Seen {
  ETag?: string | undefined
  VersionId?: string | undefined
  Metadata?: Record<string, string> | undefined
}

export const newWriteToken = (): string => randomLowerCase(20)
export const tokenOf = (object: Seen | undefined): string | undefined => object?.Metadata?.[TOKEN]
export const ownerOf = (object: Seen | undefined): string | undefined => object?.Metadata?.[PENDING]
export const sha256In = (object: Seen): string | undefined => object.Metadata?.[SHA256]
export const entryIn = (object: Seen): string | undefined => object.Metadata?.[ENTRY]

export function metadataOf({ token, owner, sha256, entry }: Marks): Record<string, string> {
  const marks = { [TOKEN]: token, [PENDING]: owner, [SHA256]: sha256, [ENTRY]: entry }
  return Object.fromEntries(
    Object.entries(marks).filter((mark): mark is [string, string] => Boolean(mark[1])),
  )
}

/** A key that no name can have, for an object that holds no file. */
export function scratchKey(prefix: string, token: string): string {
  return `${prefix}${PRIVATE_FOLDER}/${token.slice(0, 10)}`
}
