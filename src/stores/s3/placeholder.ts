// A multipart upload can't be made exclusive on every server, so a placeholder holds its key.
import {
  CompleteMultipartUploadCommand,
  type CompleteMultipartUploadCommandInput,
  type CreateMultipartUploadCommand,
  type CreateMultipartUploadCommandOutput,
} from '@aws-sdk/client-s3'
import { ignoreError, NameclaimError } from '../../errors.js'
import { newToken } from '../../fs/owner.js'
import type { Bucket } from './bucket.js'
import { explain, hasStatus } from './errors.js'
import { ownerOf, tokenOf, type Marks, type Seen } from './marks.js'
import { abortUploads, openUploads } from './open-uploads.js'
import { erase, removeVersion } from './remove.js'
import { ifMatching, patiently } from './retry.js'

/** A key, and the placeholder that holds it. */
export interface Reserved {
  bucket: Bucket
  key: string
  placeholder: Seen
}

/** Sends the parts and completes them. It reports the id of its upload, even if it fails. */
type Fill = (reserved: Reserved, onOpen: (uploadId: string) => void) => Promise<Seen>

/**
 * Wins the key with an empty placeholder, and fills that. Some servers ignore conditions on
 * completion, so the placeholder is what keeps rivals out, and nothing here deletes one while its
 * parts could still be completed.
 */
export async function overPlaceholder(
  bucket: Bucket,
  key: string,
  marks: Marks,
  fill: Fill,
): Promise<Seen | undefined> {
  const placeholder = await bucket.create(key, { ...marks, owner: newToken() })
  if (!placeholder) return undefined
  const ids: string[] = []
  const done = await fill({ bucket, key, placeholder }, (id) => ids.push(id)).catch(
    async (error: unknown) => {
      const landed = await settle(bucket, key, marks.token, ids).catch(ignoreError)
      if (landed) return landed
      throw hasStatus(error, 412) ? placeholderLost() : explain(error)
    },
  )
  await removeVersion(bucket, key, placeholder).catch(ignoreError)
  // Ceph leaves the ETag of its answer empty.
  return done.ETag ? done : ((await bucket.head(key).catch(ignoreError)) ?? done)
}

export async function open(
  { bucket, key }: Reserved,
  command: CreateMultipartUploadCommand,
): Promise<CreateMultipartUploadCommandOutput> {
  const opening = patiently(() => bucket.client.send(command))
  const opened = await opening.catch(ignoreError)
  // An attempt whose reply was lost has opened an upload too.
  if (opened?.$metadata.attempts !== 1) {
    const strays = async (): Promise<string[]> =>
      (await openUploads(bucket, key)).filter((id) => id !== opened?.UploadId)
    await strays()
      .then((ids) => abortUploads(bucket, key, ids))
      .catch(ignoreError)
  }
  return opening
}

export async function complete(
  { bucket, key, placeholder }: Reserved,
  input: CompleteMultipartUploadCommandInput,
): Promise<Seen> {
  const send = (condition: object): Promise<Seen> =>
    bucket.client.send(new CompleteMultipartUploadCommand({ ...input, ...condition }))

  async function sendIfHeld(condition: object): Promise<Seen> {
    // Another program may have deleted the placeholder, and a rival taken the key.
    if (tokenOf(await bucket.head(key)) !== tokenOf(placeholder)) throw placeholderLost()
    return send(condition)
  }

  try {
    return await ifMatching(placeholder.ETag, sendIfHeld)
  } catch (error) {
    if (!hasStatus(error, 403)) throw error
  }
  // A bucket policy may take only If-None-Match. The placeholder gives way once the server has
  // shown, by refusing, that it honours that.
  const ifFree = { IfNoneMatch: '*' }
  try {
    return await sendIfHeld(ifFree)
  } catch (error) {
    if (!hasStatus(error, 412)) throw error
  }
  await erase(bucket, key, placeholder)
  return patiently(() => send(ifFree))
}

/**
 * Ends an upload that was cut off. Gives the object if it turns out to be complete, and otherwise
 * removes the placeholder. If a step fails, the placeholder stays as a sweep's way to the parts.
 */
export async function settle(
  bucket: Bucket,
  key: string,
  token: string | undefined,
  uploadIds: string[],
): Promise<Seen | undefined> {
  // The parts go first. Once the key is free, they must have no way to land on it.
  await abortUploads(bucket, key, uploadIds)
  const head = await bucket.head(key)
  if (!head || tokenOf(head) !== token) return undefined
  if (ownerOf(head) === undefined) return head
  await erase(bucket, key, head)
  return undefined
}

function placeholderLost(): NameclaimError {
  const message = 'The name was lost while the file was being uploaded. Send the file again.'
  return new NameclaimError('ERR_NAME_TAKEN', message)
}
