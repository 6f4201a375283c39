import { Readable } from 'node:stream'
import type { Published, Staged, Store } from './contract.js'

const CLAIMED = Buffer.alloc(0)

/** A store that lives in this process. */
export interface MemoryStore extends Store {
  /** The bytes under each name. A claimed name holds none. */
  readonly files: ReadonlyMap<string, Buffer>
}

/**
 * Keeps names and bytes in memory: for tests, and for names that need to be unique only within one
 * process, such as the entries of an archive.
 */
export function memoryStore(): MemoryStore {
  const files = new Map<string, Buffer>()
  const has = (name: string): boolean => files.has(name)

  function put(name: string, bytes: Buffer): boolean {
    if (has(name)) return false
    files.set(name, bytes)
    return true
  }

  const claim = (name: string): boolean => put(name, CLAIMED)

  async function stage(source: AsyncIterable<Uint8Array>): Promise<Staged> {
    const chunks: Uint8Array[] = []
    for await (const chunk of source) chunks.push(chunk)
    const bytes = Buffer.concat(chunks)
    const report = (isThere: boolean): Promise<Published | undefined> =>
      Promise.resolve(isThere ? { size: bytes.length } : undefined)
    return {
      publish: (name) => report(put(name, bytes)),
      find: (name) =>
        report(files.get(name) !== CLAIMED && Boolean(files.get(name)?.equals(bytes))),
      discard: () => Promise.resolve(),
    }
  }

  function read(name: string): Promise<Readable | undefined> {
    const bytes = files.get(name)
    return Promise.resolve(bytes && Readable.from([Buffer.from(bytes)], { objectMode: false }))
  }

  function release(name: string): void {
    files.delete(name)
  }

  return { files, claim, claimSync: claim, has, hasSync: has, release, stage, read }
}
