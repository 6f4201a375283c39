import path from 'node:path'
import { fileOf } from '../../name/segments.js'
import type { Outcome } from '../../namer/save/destination.js'
import type { Saved } from '../../namer/types.js'

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- multer's types are extended this way
  namespace Express.Multer {
    interface File {
      /** nameclaim: the stored name, relative to the store. Keep this in your database. */
      key: string
      /** nameclaim: the sender's own name, repaired, without hidden characters. Escape it in HTML. */
      displayName: string
      /** nameclaim: tells this file from any other that gets its name, for `namer.release(file)`. */
      fingerprint?: string | undefined
      /** nameclaim, with `%x` or the option `checksum`: the hash of the bytes, in hex. */
      checksum?: string | undefined
      /** nameclaim, with `%x`: whether `key` held the same bytes already. */
      existed?: boolean
      /** nameclaim: the siblings that `prepare` gave, by their endings. */
      siblings?: Record<string, Saved>
      /** nameclaim, with an inbox: the ticket, in place of `key`. */
      ticket?: string
      /** nameclaim in a bucket: the bucket's name. */
      bucket?: string
      /** nameclaim in a bucket: `key` with the store's prefix. */
      objectKey?: string
      /** nameclaim in a bucket: the object's ETag. */
      etag?: string
    }
  }
}

/** A file as multer hands it to a route, with nameclaim's `key` and `displayName`. */
export type UploadedFile = Express.Multer.File

export type FileInfo = Partial<UploadedFile>

/** What a stored file is known by, among the files of its request. */
export const handleOf = ({ key, ticket }: FileInfo): string | undefined => key ?? ticket

/** What multer's own `diskStorage` reports, and more. */
export function fileInfo({ saved }: Outcome): FileInfo {
  if ('ticket' in saved)
    return { ticket: saved.ticket, displayName: saved.displayName, size: saved.size }
  const { name, ...published } = saved
  const info: FileInfo = { key: name, filename: fileOf(name), ...published }
  if (published.path !== undefined) info.destination = path.dirname(published.path)
  return info
}
