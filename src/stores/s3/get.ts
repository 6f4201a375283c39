import { finished, Readable } from 'node:stream'
import { GetObjectCommand, type GetObjectCommandInput } from '@aws-sdk/client-s3'
import { isNodeStream } from '../../bytes/sources.js'
import { ignoreError } from '../../errors.js'
import type { ReadOptions } from '../contract.js'
import { spanOf } from '../download.js'
import type { Fetched } from '../object/driver.js'
import { foundIn, MD5_OF_NOTHING, type Bucket } from './bucket.js'
import { explain, hasStatus } from './errors.js'

/**
 * A get whose body fails when its connection does. To check a checksum, the SDK pipes the socket's
 * stream into another, and older releases pass no error on.
 */
class WatchedGetCommand extends GetObjectCommand {
  constructor(input: GetObjectCommandInput) {
    super(input)
    this.middlewareStack.add(
      (send) => async (request) => {
        const result = await send(request)
        const response = result.response as { body?: Readable }
        const { body } = response
        if (body && isNodeStream(body))
          finished(body, (error) => {
            if (error && response.body !== body && isNodeStream(response.body))
              response.body.on('error', ignoreError).destroy(error)
          })
        return result
      },
      // This step is nearest to the socket, so the body is not yet wrapped.
      { step: 'deserialize', priority: 'low' },
    )
  }
}

export async function get(
  bucket: Bucket,
  Key: string,
  options: ReadOptions,
): Promise<Fetched | undefined> {
  const { start = 0, end, unless } = options
  const part = start < 0 ? `bytes=${start}` : `bytes=${start}-${end ?? ''}`
  const Range = start !== 0 || end !== undefined ? part : undefined
  // The condition is left out for an empty object's ETag, since a 304 wouldn't show that it is a placeholder.
  const IfNoneMatch = unless?.includes(MD5_OF_NOTHING) ? undefined : unless
  const nothing = Readable.from([])
  try {
    const answer = await bucket.send(
      new WatchedGetCommand({ ...bucket.target, ...bucket.decryption, Key, Range, IfNoneMatch }),
    )
    return { ...foundIn(answer), bytes: answer.Body as Readable }
  } catch (error) {
    if ((error as Error).name === 'NoSuchKey') return undefined
    if (IfNoneMatch && hasStatus(error, 304)) {
      const { headers } =
        (error as { $response?: { headers: Record<string, string> } }).$response ?? {}
      const modified = new Date(headers?.['last-modified'] ?? NaN)
      return { etag: IfNoneMatch, modified, size: 0, marks: {}, bytes: nothing }
    }
    if (!hasStatus(error, 416)) return explain(error)
  }
  // The range was refused (416). Not every server then says where the object ends, so a look finds out.
  const found = await bucket.look(Key)
  if (!found) return undefined
  const [from, to] = spanOf(found.size, options)
  if (from >= to) return { ...found, bytes: nothing }
  throw new Error('The file was replaced while it was being opened.')
}
