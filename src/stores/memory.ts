import type { Staged, Store } from './contract.js'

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

  const claim = (name: string): boolean => put(name, Buffer.alloc(0))

  async function stage(source: AsyncIterable<Uint8Array>): Promise<Staged> {
    const chunks: Uint8Array[] = []
    for await (const chunk of source) chunks.push(chunk)
    const bytes = Buffer.concat(chunks)
    return {
      publish: (name) => Promise.resolve(put(name, bytes) ? { size: bytes.length } : undefined),
      discard: () => Promise.resolve(),
    }
  }

  function release(name: string): void {
    files.delete(name)
  }

  return { files, claim, claimSync: claim, has, hasSync: has, release, stage }
}
