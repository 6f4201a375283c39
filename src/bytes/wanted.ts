import { formAborted } from '../errors.js'
import type { Failure } from './failure.js'
import { watchClient } from './http/client.js'
import { onEnd } from './shared-listener.js'

/**
 * Runs an upload's work, and aborts the upload if `signal` fires or its client leaves. The promise
 * then settles soon, even if the work is stuck. `reasonOf` makes an error of the signal's reason.
 */
export async function whileWanted<Result>(
  failure: Failure,
  work: () => Promise<Result>,
  signal?: AbortSignal,
  reasonOf = (reason: unknown): unknown => reason,
): Promise<Result> {
  const abort = (): void => failure.abort(reasonOf(signal?.reason))
  if (signal?.aborted) abort()
  const unwatchSignal = signal && onEnd(signal, abort)
  const unwatchClient = watchClient(failure.request, () => failure.abort(formAborted()))
  try {
    return await failure.waitFor(work())
  } catch (error) {
    if (failure.isAborted) failure.throwIfFailed()
    throw error
  } finally {
    unwatchSignal?.()
    unwatchClient?.()
  }
}
