import { Body } from '../bytes/body.js'
import { isBlob } from '../bytes/sources.js'
import { checkOptions } from '../option-checks.js'
import { SAVE_RULES, type SaveOptions } from './options.js'
import type { Saver, Saved } from './saver.js'

/** `save(name, data, options)`, or `save(file, options)` for a web `File`. */
export async function save(saver: Saver, ...args: unknown[]): Promise<Saved> {
  const [first] = args
  const named = isBlob(first) ? ['name' in first ? first.name : '', ...args] : args
  const [untrusted, data, given = {}] = named
  // The body comes first, so that a stream is looked after whatever else is wrong.
  const body = Body.of(data)
  const { failure } = body
  return failure.guard(async () => {
    checkOptions(given, SAVE_RULES)
    const {
      signal,
      maxSize = Infinity,
      type = isBlob(data) ? data.type : undefined,
    } = given as SaveOptions
    body.limitTo(maxSize)
    const abort = (): void => failure.fail(signal?.reason)
    signal?.throwIfAborted()
    signal?.addEventListener('abort', abort)
    try {
      return (await saver.save(untrusted, body, type, given as SaveOptions)).saved
    } finally {
      signal?.removeEventListener('abort', abort)
    }
  })
}
