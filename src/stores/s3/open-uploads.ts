// Multipart uploads that have been neither completed nor aborted.
import {
  AbortMultipartUploadCommand,
  ListMultipartUploadsCommand,
  ListPartsCommand,
} from '@aws-sdk/client-s3'
import type { Bucket } from './bucket.js'
import { explain, hasStatus, unlessMissing } from './errors.js'
import { patiently } from './retry.js'

/** The ids of the open uploads on exactly this key. */
export async function openUploads(bucket: Bucket, key: string): Promise<string[]> {
  // MinIO finds them only by the whole key, and a directory bucket only by a folder.
  const ids = await listUploads(bucket, key, key).catch((error: unknown) => {
    if (hasStatus(error, 400)) return []
    throw error
  })
  if (ids.length > 0) return ids
  return listUploads(bucket, key, key.slice(0, key.lastIndexOf('/') + 1) || undefined)
}

async function listUploads(bucket: Bucket, key: string, Prefix?: string): Promise<string[]> {
  const ids: string[] = []
  for (let markers = {}; ;) {
    const page = await bucket
      .send(new ListMultipartUploadsCommand({ ...bucket.target, Prefix, ...markers }))
      .catch(explain)
    for (const { Key, UploadId } of page.Uploads ?? [])
      if (Key === key && UploadId) ids.push(UploadId)
    if (!page.IsTruncated) return ids
    markers = { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker }
  }
}

export async function abortUploads(bucket: Bucket, Key: string, ids: string[]): Promise<void> {
  for (const UploadId of ids) {
    const input = { ...bucket.target, Key, UploadId }
    await unlessMissing(patiently(() => bucket.send(new AbortMultipartUploadCommand(input))))
  }
}

/** When a part last arrived, or 0. */
export async function lastPartTime(bucket: Bucket, Key: string, ids: string[]): Promise<number> {
  let latest = 0
  for (const UploadId of ids) {
    let PartNumberMarker: string | undefined
    do {
      const input = { ...bucket.target, ...bucket.decryption, Key, UploadId, PartNumberMarker }
      const page = await unlessMissing(bucket.send(new ListPartsCommand(input)))
      for (const part of page?.Parts ?? [])
        latest = Math.max(latest, Number(part.LastModified ?? 0))
      PartNumberMarker = page?.IsTruncated ? page.NextPartNumberMarker : undefined
    } while (PartNumberMarker)
  }
  return latest
}
