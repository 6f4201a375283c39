/** Called exactly once, and never before the namer has returned. */
export type NameCallback = (error: Error | null, name: string) => void

/** Calls back outside the promise chain, so that an error in the callback is an ordinary exception. */
export function withCallback(claimed: Promise<string>, callback: NameCallback): void {
  claimed.then(
    (name) => process.nextTick(callback, null, name),
    (error: unknown) => process.nextTick(callback, error),
  )
}
