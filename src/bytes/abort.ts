import { ignoreError } from '../errors.js'
import { unref } from '../runtime.js'

/** A signal that times out one request which the caller's signal must not end, such as a clean-up. */
export function timeLimit(seconds = 20): AbortSignal {
  const controller = new AbortController()
  const giveUp = (): void => controller.abort(noAnswer(seconds))
  unref(setTimeout(giveUp, seconds * 1000))
  return controller.signal
}

export function noAnswer(seconds: number): Error {
  const error = new Error(`The store gave no answer within ${seconds} seconds.`)
  return Object.assign(error, { code: 'ETIMEDOUT' })
}

/** Waits for work that can't be cancelled. If the signal fires first, this rejects and the work goes on. */
export function untilAborted<Result>(
  work: Promise<Result>,
  signal: AbortSignal | undefined,
): Promise<Result> {
  if (!signal) return work
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(signal.reason as Error)
    if (signal.aborted) giveUp()
    else signal.addEventListener('abort', giveUp)
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', giveUp))
  })
}

/** The same items, until the signal fires. That closes their source, even if nobody asks for the next. */
export async function* abortable<Item>(
  items: AsyncIterable<Item>,
  signal: AbortSignal,
): AsyncIterable<Item> {
  const source = items[Symbol.asyncIterator]()
  const close = (): void => void source.return?.().catch(ignoreError)
  signal.addEventListener('abort', close)
  try {
    for (;;) {
      const next = await untilAborted(source.next(), signal)
      if (next.done) return
      yield next.value
    }
  } finally {
    signal.removeEventListener('abort', close)
    if (!signal.aborted) await source.return?.()
  }
}
