import { PutObjectCommand } from '@aws-sdk/client-s3'
import { PRIVATE_FOLDER } from '../../name/segments.js'
import type { About, Published } from '../contract.js'
import type { Held, Shelf } from '../shelf.js'
import type { Bucket, Head, ObjectParams } from './bucket.js'
import { createAsCopy } from './copy.js'
import { whenComplete } from './duplicate.js'
import { explain, hasStatus } from './errors.js'
import { entryIn, newWriteToken, ownerOf } from './marks.js'
import type { Objects } from './objects.js'
import { abortUploads, openUploads } from './open-uploads.js'
import { presign } from './presign.js'
import { erase, removeVersion } from './remove.js'
import { patiently } from './retry.js'
import { stagedIn, takeIn } from './stage.js'

/** The most that S3 copies as one part. */
const MAX_COPY = 5 * 2 ** 30
/** Of a store's params, what waits gets only these. It must be neither public nor locked. */
const SHARED_PARAM = /^(?:SSE|ServerSideEncryption$|ExpectedBucketOwner$|RequestPayer$)/
const OPAQUE: ObjectParams = {
  ContentType: 'application/octet-stream',
  ContentDisposition: 'attachment',
}

export function s3Shelf(objects: Objects): Shelf {
  const shared = Object.entries(objects.bucket.params).filter(([key]) => SHARED_PARAM.test(key))
  const bucket = objects.bucket.with({ ...Object.fromEntries(shared), ...OPAQUE })
  const folder = `${bucket.prefix}${PRIVATE_FOLDER}/inbox/`

  return {
    maxSize: MAX_COPY,

    async stage(bytes, options = {}) {
      await objects.probe(bucket)
      const unsent = await takeIn(bytes, options)
      async function publish(entry: string): Promise<Published | undefined> {
        const created = await unsent.send(bucket, folder + entry, { token: newWriteToken() })
        return created && { size: unsent.size() }
      }
      return { publish, discard: () => unsent.discard() }
    },

    read: (entry) => bucket.read(folder + entry),

    async hold(entry) {
      const head = await bucket.head(folder + entry)
      return head && ownerOf(head) === undefined ? held(objects, folder, entry, head) : undefined
    },

    async remove(entry) {
      const key = folder + entry
      const head = await bucket.head(key)
      if (ownerOf(head) !== undefined)
        await abortUploads(bucket, key, await openUploads(bucket, key))
      if (head) await erase(bucket, key, head)
    },

    async *entries() {
      for await (const { Key = '' } of bucket.objects(folder)) yield Key.slice(folder.length)
    },

    now: async (entry) => (await bucket.head(folder + entry))?.now ?? 0,
    presign: (entry, size, seconds) => presign(bucket, folder + entry, size, seconds),
    seal: (entry) => seal(bucket, folder + entry),
  }
}

/** Leaves an empty object. With none, the signed URL's `If-None-Match` would pass again. */
async function seal(bucket: Bucket, key: string): Promise<void> {
  const marks = { token: newWriteToken() }
  const head =
    (await bucket.head(key)) ??
    ((await bucket.create(key, marks)) ? undefined : await bucket.head(key))
  if (!head?.ContentLength) return
  const empty = { ...bucket.objectInput(key, marks), Body: new Uint8Array() }
  const put = (IfMatch?: string): Promise<unknown> =>
    patiently(() => bucket.client.send(new PutObjectCommand({ ...empty, IfMatch })))
  // Ceph 16 fails every put that has If-Match, and a bucket policy may refuse one that has none.
  await put().catch((error: unknown) => (hasStatus(error, 403) ? put(head.ETag) : explain(error)))
  await removeVersion(bucket, key, head)
}

function held(objects: Objects, folder: string, entry: string, head: Head): Held {
  const source = { key: folder + entry, etag: head.ETag }
  const size = head.ContentLength ?? 0

  async function* read(length: number): AsyncIterable<Uint8Array> {
    if (length === 0) return
    const bytes = await objects.bucket.read(source.key, {
      Range: `bytes=0-${length - 1}`,
      IfMatch: source.etag,
    })
    if (!bytes) throw new Error('The upload was removed while it was being read.')
    yield* bytes
  }

  const staged = stagedIn(objects, {
    size: () => size,
    send: (bucket, key, marks) =>
      size === 0
        ? bucket.create(key, { ...marks, entry }, { body: new Uint8Array() })
        : createAsCopy(bucket, key, source, { ...marks, entry }),
    discard: () => Promise.resolve(),
  })

  async function find(name: string, own: string, about: About): Promise<Published | undefined> {
    if (about.sha256) return staged.find(name, own, about)
    const key = objects.keyOf(name)
    const isCopy = (seen: Head): boolean => entryIn(seen) === entry
    const found = await whenComplete(objects.bucket, key, about, isCopy)
    return found && isCopy(found) ? objects.report(key, size, found) : undefined
  }

  return { size, read, staged: { ...staged, find } }
}
