import path from 'node:path'
import { fileOf } from '../../name/segments.js'
import type { Stored } from '../../namer/saver.js'

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- multer's types are extended this way
  namespace Express.Multer {
    interface File {
      /** nameclaim: the stored name, relative to the store. Keep this in your database. */
      key: string
      /** nameclaim: the sender's own name, repaired, without hidden characters. Escape it in HTML. */
      displayName: string
      /** nameclaim, with `%x` or the option `checksum`: the hash of the bytes, in hex. */
      checksum?: string | undefined
      /** nameclaim, with `%x`: whether `key` held the same bytes already. */
      existed?: boolean
      /** nameclaim on S3: the bucket. */
      bucket?: string
      /** nameclaim on S3: `key` with the store's prefix. */
      objectKey?: string
      /** nameclaim on S3: the object's ETag. */
      etag?: string
    }
  }
}

/** A file as multer hands it to a route, with nameclaim's `key` and `displayName`. */
export type UploadedFile = Express.Multer.File

export type FileInfo = Partial<UploadedFile> & { key: string }

/** What multer's own `diskStorage` reports, and more. */
export function fileInfo({ saved: { name, ...published }, displayName }: Stored): FileInfo {
  const info: FileInfo = { key: name, filename: fileOf(name), displayName, ...published }
  if (published.path !== undefined) info.destination = path.dirname(published.path)
  return info
}
