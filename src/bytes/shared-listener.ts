import type { EventEmitter } from 'node:events'

type Target = EventEmitter | AbortSignal

/** The callbacks that wait for one target. */
class Callbacks extends Set<() => void> {
  readonly tellAll = (): void => {
    for (const callback of this) callback()
  }
}

const waiting = new WeakMap<Target, Callbacks>()

/**
 * Calls back when a connection closes or a signal aborts, and gives a function that cancels that.
 * All callbacks for one target share one listener, since Node warns of a leak above ten.
 */
export function onEnd(target: Target, callback: () => void): () => void {
  let callbacks = waiting.get(target)
  if (!callbacks) waiting.set(target, (callbacks = new Callbacks()))
  const { tellAll } = callbacks
  const isSignal = 'throwIfAborted' in target
  if (callbacks.size === 0 && isSignal) target.addEventListener('abort', tellAll)
  else if (callbacks.size === 0 && !isSignal) target.on('close', tellAll)
  callbacks.add(callback)

  return () => {
    if (!callbacks.delete(callback) || callbacks.size > 0) return
    // Node keeps a signal of `AbortSignal.any` or `timeout` alive for as long as it has a listener.
    if (isSignal) target.removeEventListener('abort', tellAll)
    else target.off('close', tellAll)
  }
}
