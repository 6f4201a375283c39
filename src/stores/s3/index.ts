import type { S3Client } from '@aws-sdk/client-s3'
import {
  aBoolean,
  aFunction,
  check,
  checkOptions,
  either,
  hasMethods,
  rule,
  type Rules,
} from '../../option-checks.js'
import type { Store } from '../contract.js'
import { Bucket, RESERVED_PARAMS, type ObjectParams } from './bucket.js'
import { newWriteToken, ownerOf } from './marks.js'
import { Objects, paramsWithout, type ParamsOf } from './objects.js'
import { remove, takeBack } from './remove.js'
import { s3Shelf } from './shelf.js'
import { stagedIn, takeIn } from './stage.js'
import { clearIfAbandoned, sweep } from './sweep.js'

/** The options of {@link s3Store}. */
export interface S3StoreOptions {
  /** Your client, with its region and credentials. */
  client: S3Client
  /** The name of a bucket that exists. */
  bucket: string
  /** A folder in the bucket, such as `uploads/`. It is part of `objectKey`, and not of names. */
  prefix?: string | undefined
  /** Added to each object, such as `ServerSideEncryption` or `CacheControl`. A function gives them for each. */
  params?: ObjectParams | ParamsOf | undefined
  /** Test, before first use, that the server creates keys exclusively. Default: `true`. */
  probe?: boolean | undefined
}

const MAX_KEY_BYTES = 1024
/** This leaves room for the probe's scratch key. */
const MAX_PREFIX_BYTES = 1002

const RULES: Rules<S3StoreOptions> = {
  client: rule('an S3Client', (value) => hasMethods(value, 'send')),
  bucket: rule("a bucket's name", (value) => typeof value === 'string' && value !== ''),
  prefix: rule(
    `a string of at most ${MAX_PREFIX_BYTES} bytes`,
    (value) => typeof value === 'string' && Buffer.byteLength(value) <= MAX_PREFIX_BYTES,
  ),
  params: either(paramsWithout(RESERVED_PARAMS), aFunction),
  probe: aBoolean,
}

/**
 * Claims names and keeps files in an S3 bucket, which any number of servers may share. Every write
 * is conditional, so no object is ever overwritten.
 *
 * @example
 * const namer = createNamer({ store: s3Store({ client: new S3Client(), bucket: 'uploads' }) })
 */
export function s3Store(options: S3StoreOptions): Store {
  checkOptions(options, RULES)
  for (const key of ['client', 'bucket'] as const)
    check(`Option "${key}"`, options[key], RULES[key])
  const prefix = (options.prefix ?? '').replace(/(?<=[^/])$/, '/')
  const { client, params = {}, probe = true } = options
  const [fixed, paramsOf] = typeof params === 'function' ? [{}, params] : [params]
  const bucket = new Bucket(client, options.bucket, prefix, fixed)
  const objects = new Objects(bucket, paramsOf, probe)

  return {
    maxBytes: MAX_KEY_BYTES - Buffer.byteLength(prefix),

    async claim(name) {
      const writable = await objects.forWriting(name)
      return Boolean(await writable.create(objects.keyOf(name), { token: newWriteToken() }))
    },

    async has(name) {
      // To HEAD, a missing bucket looks like a free name. The probe tells them apart.
      await objects.ready()
      return Boolean(await bucket.head(objects.keyOf(name)))
    },

    async release(name, _ownFolders, published) {
      const key = objects.keyOf(name)
      const token = published && Objects.tokens.get(published)
      if (token) return takeBack(bucket, key, token)
      const head = await bucket.head(key)
      if (!head) await objects.ready()
      else if (ownerOf(head) === undefined) await remove(bucket, key, head)
      // Nobody has been given the name of an upload that is still running, so it isn't the one meant.
      else await clearIfAbandoned(bucket, key, head, 0)
    },

    async stage(bytes, stageOptions = {}) {
      await objects.ready()
      return stagedIn(objects, await takeIn(bytes, stageOptions))
    },

    read: async (name) => bucket.read(objects.keyOf(name)),
    shelf: () => s3Shelf(objects),
    sweep: (olderThan) => sweep(bucket, olderThan),
  }
}
