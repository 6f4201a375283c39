import { Body } from '../../bytes/body.js'
import type { Failure } from '../../bytes/failure.js'
import { whileWanted } from '../../bytes/wanted.js'
import { checkOptions, isRecord, isSettings, type Rule } from '../../option-checks.js'
import type { CallOptions, SaveOptions } from '../options.js'
import type { Bytes, Destination, Outcome, Upload } from './destination.js'

/** Stages an upload, publishes it, and discards what was staged. A failure at any point undoes it. */
export async function save<Result>(
  destination: Destination<Result>,
  upload: Upload,
  call: CallOptions,
): Promise<Outcome<Result>> {
  const { failure } = upload.body
  const pending = await destination.stage(upload, call)
  let outcome: Outcome<Result>
  try {
    outcome = await (await pending.ready(call)).publish()
  } finally {
    await pending.discard()
  }
  // A signal can fire, and a client leave, after the last byte.
  if (failure.happened) await outcome.undo()
  failure.throwIfFailed()
  return outcome
}

/** Checks a call's options, and runs its work. An error or an abort lets go of every stream of the call. */
export function withCall<Result>(
  given: unknown,
  rules: Record<string, Rule>,
  failure: Failure,
  work: (call: SaveOptions, siblings: Map<string, Bytes>) => Promise<Result>,
): Promise<Result> {
  const siblings = siblingsOf(given, failure)
  return failure.guard(() => {
    checkOptions(given, rules)
    const call = given as SaveOptions
    return whileWanted(failure, () => failure.guard(() => work(call, siblings)), call.signal)
  })
}

export function siblingsOf(given: unknown, failure: Failure): Map<string, Bytes> {
  const siblings = new Map<string, Bytes>()
  const listed = isRecord(given) && isSettings(given.siblings) ? given.siblings : {}
  for (const [ending, data] of Object.entries(listed)) {
    try {
      siblings.set(ending, { body: Body.of(data, failure) })
    } catch (error) {
      failure.fail(error)
    }
  }
  return siblings
}
