import { hasCode } from '../../errors.js'
import { checkStoredName, fileOf } from '../../name/segments.js'
import { check, isRecord, rule, type Rule } from '../../option-checks.js'
import type { Awaitable } from '../../steps.js'
import type { Published } from '../contract.js'
import { RESERVED_PARAMS, type Bucket, type ObjectParams } from './bucket.js'
import type { Seen } from './marks.js'
import { probe } from './probe.js'

/** Gives the params of one object, from its name and the sender's own name for it. */
export type ParamsOf = (file: { name: string; displayName: string }) => Awaitable<ObjectParams>

/** Requests that have no file at hand need these too, so they can't differ from file to file. */
const FOR_EVERY_REQUEST = ['ExpectedBucketOwner', 'RequestPayer', 'SSECustomerKey']

export const paramsWithout = (keys: readonly string[]): Rule =>
  rule(
    `an object without ${keys.join(', ')}`,
    (value) => isRecord(value) && keys.every((key) => !(key in value)),
  )

const ONE_OBJECTS_PARAMS = paramsWithout([...RESERVED_PARAMS, ...FOR_EVERY_REQUEST])

/** The objects that a store's names stand for. */
export class Objects {
  /** The token of each file that was published, by which it can be taken back. */
  static readonly tokens = new WeakMap<Published, string>()
  private probing: Promise<void> | undefined

  constructor(
    readonly bucket: Bucket,
    private readonly paramsOf: ParamsOf | undefined,
    probes: boolean,
  ) {
    if (!probes) this.probing = Promise.resolve()
  }

  keyOf(name: string): string {
    return this.bucket.prefix + checkStoredName(name)
  }

  /** Tests the server, once. A policy may demand params, so a function of them is waited for. */
  async ready(): Promise<void> {
    await (this.paramsOf ? this.probing : this.probe(this.bucket))
  }

  /** The bucket as it is for writing this name. */
  async forWriting(name: string, displayName = fileOf(name)): Promise<Bucket> {
    const params = await this.paramsOf?.({ name, displayName })
    if (this.paramsOf) check('What option "params" gives', params, ONE_OBJECTS_PARAMS)
    const bucket = params ? this.bucket.with(params) : this.bucket
    await this.probe(bucket)
    return bucket
  }

  report(objectKey: string, size: number, { ETag }: Seen, token?: string): Published {
    const published = { size, bucket: this.bucket.name, objectKey, etag: ETag }
    if (token) Objects.tokens.set(published, token)
    return published
  }

  probe(bucket: Bucket): Promise<void> {
    return (this.probing ??= probe(bucket).catch((error: unknown) => {
      // An unsafe server stays unsafe. One that was down gets another chance.
      if (!hasCode(error, 'ERR_STORE_UNSAFE')) this.probing = undefined
      throw error
    }))
  }
}
