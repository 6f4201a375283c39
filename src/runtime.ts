// Where workerd, the runtime of Cloudflare Workers, differs from Node.

export const IS_WORKERD =
  (globalThis as { navigator?: { userAgent?: string } }).navigator?.userAgent ===
  'Cloudflare-Workers'

/** Lets the process end before the timer fires. On workerd a timer may be a number, and keeps nothing alive. */
export function unref(timer: NodeJS.Timeout): NodeJS.Timeout {
  return typeof timer === 'object' ? timer.unref() : timer
}
