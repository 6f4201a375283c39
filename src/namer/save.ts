import { Body } from '../bytes/body.js'
import { isBlob } from '../bytes/sources.js'
import { checkOptions } from '../option-checks.js'
import { SAVE_RULES, type SaveOptions } from './options.js'
import type { Intake, Saved } from './saver.js'

/** `save(name, data, options)`, or `save(file, options)` for a web `File`. */
export async function save(intake: Intake, ...args: unknown[]): Promise<Saved> {
  const [first] = args
  const named = isBlob(first) ? ['name' in first ? first.name : '', ...args] : args
  const [untrusted, data, given = {}] = named
  // The body comes first, so that a stream is looked after whatever else is wrong.
  const body = new Body(data)
  let signal: AbortSignal | undefined
  const abort = (): void => body.fail(signal?.reason)
  try {
    checkOptions(given, SAVE_RULES)
    const options = given as SaveOptions
    signal = options.signal
    signal?.throwIfAborted()
    signal?.addEventListener('abort', abort)
    const type = options.type ?? (isBlob(data) ? data.type : undefined)
    return (await intake.save(untrusted, body, type, options)).saved
  } catch (error) {
    body.fail(error)
    throw error
  } finally {
    signal?.removeEventListener('abort', abort)
  }
}
