import type { Readable } from 'node:stream'
import {
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  type _Object,
  type HeadObjectCommandInput,
  type HeadObjectCommandOutput,
  type PutObjectCommandInput,
  type S3Client,
} from '@aws-sdk/client-s3'
import { ignoreError } from '../../errors.js'
import { mediaTypeOf } from '../../name/extension.js'
import { fileOf } from '../../name/segments.js'
import { explain, hasStatus, responseOf, unlessMissing } from './errors.js'
import { metadataOf, ownerOf, tokenOf, type Marks, type Seen } from './marks.js'
import { patiently } from './retry.js'

/** What may be added to each object, such as `ServerSideEncryption` or `CacheControl`. */
export type ObjectParams = Partial<Omit<PutObjectCommandInput, (typeof RESERVED_PARAMS)[number]>>

export const RESERVED_PARAMS = [
  'Bucket',
  'Key',
  'Body',
  'ContentLength',
  'IfNoneMatch',
  'IfMatch',
] as const

/** What holds no file must stay deletable, and a cache must not keep it in the file's place. */
const FOR_PLACEHOLDERS: ObjectParams = {
  CacheControl: 'no-store',
  ObjectLockMode: undefined,
  ObjectLockRetainUntilDate: undefined,
  ObjectLockLegalHoldStatus: undefined,
}

/** `now` is the time of the answer, by the clock that `LastModified` comes from. */
export type Head = HeadObjectCommandOutput & { now: number }

/** A class of its own, since with `cacheMiddleware` all commands of a class share their middleware. */
class HeadWithTimeCommand extends HeadObjectCommand {
  constructor(input: HeadObjectCommandInput) {
    super(input)
    this.middlewareStack.add(
      (send) => async (request) => {
        const result = await send(request)
        const { headers } = result.response as { headers?: { date?: string } }
        Object.assign(result.output, { now: Date.parse(headers?.date ?? '') || Date.now() })
        return result
      },
      { step: 'build' },
    )
  }
}

/** A bucket, and the requests that create and find its objects, by whole object key. */
export class Bucket {
  /** What every request needs. */
  readonly target: { Bucket: string } & Pick<ObjectParams, 'ExpectedBucketOwner' | 'RequestPayer'>
  /** What a request that reads needs too. */
  readonly decryption: Pick<ObjectParams, `SSECustomer${'Algorithm' | 'Key' | 'KeyMD5'}`>

  constructor(
    readonly client: S3Client,
    readonly name: string,
    readonly prefix: string,
    readonly params: ObjectParams,
  ) {
    const { ExpectedBucketOwner, RequestPayer } = params
    const { SSECustomerAlgorithm, SSECustomerKey, SSECustomerKeyMD5 } = params
    this.target = { Bucket: name, ExpectedBucketOwner, RequestPayer }
    this.decryption = { SSECustomerAlgorithm, SSECustomerKey, SSECustomerKeyMD5 }
  }

  /** The same bucket, for an object with params of its own. */
  with(params: ObjectParams): Bucket {
    return new Bucket(this.client, this.name, this.prefix, params)
  }

  objectInput(Key: string, marks: Marks): PutObjectCommandInput {
    return {
      ContentType: mediaTypeOf(fileOf(Key)),
      ...this.params,
      Metadata: { ...this.params.Metadata, ...metadataOf(marks) },
      Bucket: this.name,
      Key,
    }
  }

  /**
   * The exclusive create: of a file, or with no `body` of a placeholder. Gives `undefined` if the key
   * is taken. With `insist`, that answer comes only from the server's test of the condition.
   */
  create(
    key: string,
    marks: Marks,
    { body, insist }: { body?: Uint8Array; insist?: boolean } = {},
  ): Promise<Seen | undefined> {
    const content = body ? { Body: body } : { ...FOR_PLACEHOLDERS, Body: new Uint8Array() }
    const input = { ...this.objectInput(key, marks), ...content, IfNoneMatch: '*' }
    let mayHaveLanded = false
    return patiently(async () => {
      try {
        const { ETag, VersionId } = await this.client.send(new PutObjectCommand(input))
        return { ETag, VersionId, Metadata: input.Metadata }
      } catch (error) {
        const { httpStatusCode: status = 500, attempts = 1 } = responseOf(error)
        // If a reply was lost, the SDK's retry has run into this call's own first write.
        mayHaveLanded ||= attempts > 1 || (status >= 500 && status !== 501)
        if (mayHaveLanded || status === 429) {
          const head = await (status === 412 ? this.head(key) : this.head(key).catch(ignoreError))
          if (tokenOf(head) === marks.token) return head
          // There is no need to queue for a key that is seen to be taken.
          if (head && status === 429 && !insist) return undefined
        }
        if (hasStatus(error, 412)) return undefined
        throw error
      }
    }).catch(explain)
  }

  head(Key: string): Promise<Head | undefined> {
    const command = new HeadWithTimeCommand({ ...this.target, ...this.decryption, Key })
    return unlessMissing(this.client.send(command) as Promise<Head>)
  }

  /** The bytes of a file. The placeholder of a running upload is none. */
  async read(
    Key: string,
    which: { Range?: string; IfMatch?: string } = {},
  ): Promise<Readable | undefined> {
    const object = await this.client
      .send(new GetObjectCommand({ ...this.target, ...this.decryption, ...which, Key }))
      .catch((error: unknown) =>
        (error as Error).name === 'NoSuchKey' ? undefined : explain(error),
      )
    const bytes = object?.Body as Readable | undefined
    if (ownerOf(object) === undefined) return bytes
    bytes?.resume()
    return undefined
  }

  async *objects(Prefix = this.prefix): AsyncIterable<_Object> {
    let ContinuationToken: string | undefined
    do {
      const page = await this.client
        .send(new ListObjectsV2Command({ ...this.target, Prefix, ContinuationToken }))
        .catch(explain)
      yield* page.Contents ?? []
      ContinuationToken = page.NextContinuationToken
    } while (ContinuationToken)
  }
}
