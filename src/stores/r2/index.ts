import { check, checkOptions, hasMethods, rule, type Rules } from '../../option-checks.js'
import type { Store } from '../contract.js'
import { OBJECT_RULES, objectStore, type ObjectStoreOptions } from '../object/store.js'
import type { Binding } from './binding.js'
import { r2Driver } from './driver.js'

/** The options of {@link r2Store}. */
export interface R2StoreOptions extends Pick<ObjectStoreOptions, 'prefix'> {
  /** Your Worker's binding for the bucket, such as `env.UPLOADS`. */
  bucket: Binding
}

const RULES: Rules<R2StoreOptions> = {
  bucket: rule("a Worker's R2 binding, such as env.UPLOADS", (value) =>
    hasMethods(value, 'head', 'get', 'put', 'delete', 'list', 'createMultipartUpload'),
  ),
  prefix: OBJECT_RULES.prefix,
}

/**
 * Claims names and keeps files in a bucket of Cloudflare R2, through a Worker's binding. No object is
 * ever overwritten. Making a store sends no request, so each request may make its own.
 *
 * @example
 * const namer = createNamer({ store: r2Store({ bucket: env.UPLOADS, prefix: 'uploads/' }) })
 */
export function r2Store(options: R2StoreOptions): Store {
  checkOptions(options, RULES)
  const { bucket, prefix } = options
  check('Option "bucket"', bucket, RULES.bucket)
  // A binding always leads to R2, which honours the condition. A probe would cost every new isolate
  // seconds at one write a second, and requests that shared a store would wait for each other's.
  return objectStore(r2Driver(bucket), { prefix, probe: false })
}
