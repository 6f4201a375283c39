import type { EventEmitter } from 'node:events'

const CALLBACKS = Symbol('nameclaim.callbacks')

type Target = (EventEmitter | AbortSignal) & { [CALLBACKS]?: Set<() => void> }

/**
 * Calls back when a connection closes or a signal aborts, and gives a function that cancels that.
 * All callbacks for one target share one listener, since Node warns of a leak above ten.
 */
export function onEnd(target: Target, callback: () => void): () => void {
  const callbacks = target[CALLBACKS] ?? listenTo(target)
  callbacks.add(callback)
  return () => callbacks.delete(callback)
}

function listenTo(target: Target): Set<() => void> {
  const callbacks = new Set<() => void>()
  function tellAll(): void {
    for (const callback of callbacks) callback()
  }
  if ('throwIfAborted' in target) target.addEventListener('abort', tellAll, { once: true })
  else target.on('close', tellAll)
  Reflect.defineProperty(target, CALLBACKS, { value: callbacks })
  return callbacks
}
