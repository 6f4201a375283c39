import { CreateMultipartUploadCommand, UploadPartCopyCommand } from '@aws-sdk/client-s3'
import type { Bucket } from './bucket.js'
import type { Marks, Seen } from './marks.js'
import { complete, open, overPlaceholder } from './placeholder.js'

/**
 * Has the bucket copy an object, as the one part of an upload. `CopyObject` would overwrite on some
 * servers, and couldn't be aborted before the key is freed.
 */
export function createAsCopy(
  bucket: Bucket,
  key: string,
  source: { key: string; etag: string | undefined },
  marks: Marks,
): Promise<Seen | undefined> {
  return overPlaceholder(bucket, key, marks, async (reserved, onOpen) => {
    const opening = new CreateMultipartUploadCommand(bucket.objectInput(key, marks))
    const { UploadId = '' } = await open(reserved, opening)
    onOpen(UploadId)
    const { decryption } = bucket
    const upload = { ...bucket.target, ...decryption, Key: key, UploadId }
    const copy = new UploadPartCopyCommand({
      ...upload,
      PartNumber: 1,
      CopySource: `${bucket.name}/${source.key}`.split('/').map(encodeURIComponent).join('/'),
      CopySourceIfMatch: source.etag,
      CopySourceSSECustomerAlgorithm: decryption.SSECustomerAlgorithm,
      CopySourceSSECustomerKey: decryption.SSECustomerKey,
      CopySourceSSECustomerKeyMD5: decryption.SSECustomerKeyMD5,
    })
    const { CopyPartResult: part } = await bucket.client.send(copy)
    // Not every server tests the condition on a part.
    if ((await bucket.head(source.key))?.ETag !== source.etag)
      throw new Error('The upload was removed while it was being copied.')
    return complete(reserved, {
      ...upload,
      MultipartUpload: { Parts: [{ ...part, PartNumber: 1 }] },
    })
  })
}
