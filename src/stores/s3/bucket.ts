import {
  HeadObjectCommand,
  type HeadObjectCommandInput,
  type HeadObjectCommandOutput,
  type PutObjectCommandInput,
  type S3Client,
} from '@aws-sdk/client-s3'
import { timeLimit } from '../../bytes/abort.js'
import { typeOfName } from '../../name/media-type.js'
import type { Created, Found, Write } from '../object/driver.js'
import { marksIn, metadataOf } from '../object/marks.js'
import { unlessMissing } from './errors.js'
import { paramsFor, type InboxParams, type ObjectParams } from './params.js'

/** In an object's metadata, this stands before the name of each mark. */
const MARK = 'nameclaim-'

/** The ETag of every placeholder. */
export const MD5_OF_NOTHING = 'd41d8cd98f00b204e9800998ecf8427e'

/**
 * A HEAD that also gives the server's time. It is a class of its own, since with `cacheMiddleware` all
 * commands of a class share their middleware.
 */
class HeadWithTimeCommand extends HeadObjectCommand {
  constructor(input: HeadObjectCommandInput) {
    super(input)
    this.middlewareStack.add(
      (send) => async (request) => {
        const result = await send(request)
        const { headers } = result.response as { headers?: { date?: string } }
        Object.assign(result.output, { now: Date.parse(headers?.date ?? '') || undefined })
        return result
      },
      { step: 'build' },
    )
  }
}

/** What all requests to one bucket share. */
export class Bucket {
  /** What every request needs. */
  readonly target: { Bucket: string } & Pick<ObjectParams, 'ExpectedBucketOwner' | 'RequestPayer'>
  /** The SSE-C params, which a request that reads needs too. */
  readonly decryption: Pick<ObjectParams, `SSECustomer${'Algorithm' | 'Key' | 'KeyMD5'}`>
  readonly send: S3Client['send']

  constructor(
    readonly client: S3Client,
    name: string,
    readonly params: ObjectParams,
    readonly inboxParams: InboxParams,
    signalOf?: () => AbortSignal | undefined,
  ) {
    const { ExpectedBucketOwner, RequestPayer } = params
    const { SSECustomerAlgorithm, SSECustomerKey, SSECustomerKeyMD5 } = params
    this.target = { Bucket: name, ExpectedBucketOwner, RequestPayer }
    this.decryption = { SSECustomerAlgorithm, SSECustomerKey, SSECustomerKeyMD5 }
    this.send = (command: HeadObjectCommand) => {
      const abortSignal = signalOf?.()
      return client.send(command, abortSignal && { abortSignal })
    }
  }

  /** The same bucket, with requests that this signal ends. */
  until(signal: AbortSignal | undefined): Bucket {
    return new Bucket(this.client, this.target.Bucket, this.params, this.inboxParams, () => signal)
  }

  /** The same bucket, with a time limit on each request in place of a signal. */
  forCleanUp(): Bucket {
    return new Bucket(this.client, this.target.Bucket, this.params, this.inboxParams, timeLimit)
  }

  inputOf(
    Key: string,
    { kind, marks, type = typeOfName(Key), params = this.params }: Write<ObjectParams>,
  ): PutObjectCommandInput {
    const own = paramsFor(kind, params, this.inboxParams)
    return {
      ContentType: type,
      ...own,
      Metadata: { ...own.Metadata, ...metadataOf(marks, MARK) },
      Bucket: this.target.Bucket,
      Key,
    }
  }

  async look(Key: string): Promise<Found | undefined> {
    const head = await unlessMissing(
      this.send(new HeadWithTimeCommand({ ...this.target, ...this.decryption, Key })),
    )
    return head && foundIn(head)
  }
}

export function createdIn(answer: Pick<HeadObjectCommandOutput, 'ETag' | 'VersionId'>): Created {
  return { etag: answer.ETag ?? '', version: answer.VersionId }
}

export function foundIn(answer: HeadObjectCommandOutput & { now?: number }): Found {
  const { Metadata = {}, ContentRange, LastModified = new Date(0), now } = answer
  const marks = marksIn(Metadata, MARK)
  const size = Number(ContentRange?.split('/')[1] ?? answer.ContentLength ?? 0)
  return { ...createdIn(answer), marks, size, modified: LastModified, now }
}
