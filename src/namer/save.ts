import { Body } from '../bytes/body.js'
import type { Failure } from '../bytes/failure.js'
import { isBlob } from '../bytes/sources.js'
import { checkOptions, isRecord, type Rule } from '../option-checks.js'
import type { Incoming } from './destination.js'
import { SAVE_RULES, type SaveOptions } from './options.js'
import type { Saver } from './saver.js'
import type { Saved } from './types.js'

/** What one call has set going. */
export interface Call {
  options: SaveOptions
  failure: Failure
  siblings: Map<string, Incoming>
}

/** `save(name, data, options)`, or `save(file, options)` for a web `File`. */
export async function save(saver: Saver, ...args: unknown[]): Promise<Saved> {
  const [first] = args
  const named = isBlob(first) ? ['name' in first ? first.name : '', ...args] : args
  const [untrusted, data, given = {}] = named
  // The body comes first, so that a stream is looked after whatever else is wrong.
  const body = Body.of(data)
  return withCall(given, SAVE_RULES, body.failure, async ({ options, siblings }) => {
    const { maxSize = Infinity, type = isBlob(data) ? data.type : undefined } = options
    body.limitTo(maxSize)
    return (await saver.save({ untrusted, body, type }, options, siblings)).saved
  })
}

/** Runs work under a call's options. Its error, or the signal, lets go of every stream of the call. */
export function withCall<Result>(
  given: unknown,
  rules: Record<string, Rule>,
  failure: Failure,
  work: (call: Call) => Promise<Result>,
): Promise<Result> {
  const siblings = new Map<string, Incoming>()
  const listed = isRecord(given) && isRecord(given.siblings) ? given.siblings : {}
  for (const [ending, data] of Object.entries(listed)) {
    try {
      siblings.set(ending, { body: Body.of(data, failure) })
    } catch (error) {
      failure.fail(error)
    }
  }
  return failure.guard(async () => {
    checkOptions(given, rules)
    const options = given as SaveOptions
    const { signal } = options
    const abort = (): void => failure.fail(signal?.reason)
    signal?.throwIfAborted()
    signal?.addEventListener('abort', abort)
    try {
      return await work({ options, failure, siblings })
    } finally {
      signal?.removeEventListener('abort', abort)
    }
  })
}
