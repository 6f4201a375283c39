import crypto, { createHash, type Hash } from 'node:crypto'

export const DIGEST_LENGTHS = { sha256: 64, sha512: 128, sha1: 40, md5: 32 }
export type Algorithm = keyof typeof DIGEST_LENGTHS

/** Hashes bytes on their way to a store. */
export class Hashes {
  size = 0
  private readonly hashes: Map<Algorithm, Hash>
  private readonly digests = new Map<Algorithm, string>()

  constructor(algorithms: Algorithm[]) {
    this.hashes = new Map(algorithms.map((algorithm) => [algorithm, createHash(algorithm)]))
  }

  async *through(bytes: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    for await (const chunk of bytes) {
      for (const hash of this.hashes.values()) hash.update(chunk)
      this.size += chunk.length
      yield chunk
    }
    for (const [algorithm, hash] of this.hashes) this.digests.set(algorithm, hash.digest('hex'))
  }

  /** Reads the bytes only to hash them. */
  async read(bytes: AsyncIterable<Uint8Array>): Promise<this> {
    const chunks = this.through(bytes)[Symbol.asyncIterator]()
    while (!(await chunks.next()).done);
    return this
  }

  /** The hash in hex, or `undefined` until all the bytes have passed. */
  digest(algorithm: Algorithm): string | undefined {
    return this.digests.get(algorithm)
  }
}

export async function sha256Of(bytes: AsyncIterable<Uint8Array>): Promise<string | undefined> {
  return (await new Hashes(['sha256']).read(bytes)).digest('sha256')
}

/** The start of a text's SHA-256, in hex. Stored names are made of these, so the result must never change. */
export function shortHash(text: string, length: number): string {
  // The one-shot function, which Node has from 20.12 on, makes no object for the collector to finalise.
  const { hash } = crypto as Partial<typeof crypto>
  const digest = hash ? hash('sha256', text) : createHash('sha256').update(text).digest('hex')
  return digest.slice(0, length)
}
