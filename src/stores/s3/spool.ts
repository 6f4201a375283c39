import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { ignoreError } from '../../errors.js'
import { openNewFile, TAKEN } from '../../fs/exclusive.js'
import { chunksOf } from '../../fs/read.js'
import { temporaryName, temporaryNameTaken } from '../../fs/temporary.js'
import { runAsync } from '../../steps.js'

/** How much of one form may wait in memory. */
const IN_MEMORY = 2 * 1024 * 1024

/** Bytes that wait until they have a name. They can be read more than once. */
export interface Spooled {
  read(): AsyncIterable<Uint8Array>
  close(): Promise<void>
}

type Piece = Uint8Array | { start: number; end: number }

/** Holds the files of one form: their first bytes in memory, and the rest in one file for all. */
export class Spool {
  private inMemory = 0
  private end = 0
  private users = 0
  private file: Promise<fs.promises.FileHandle> | undefined

  async add(source: AsyncIterable<Uint8Array>): Promise<Spooled> {
    const pieces: Piece[] = []
    this.users++
    try {
      for await (const chunk of source) await this.append(chunk, pieces)
    } catch (error) {
      await this.leave()
      throw error
    }
    return { read: () => this.read(pieces), close: () => this.leave() }
  }

  private async append(chunk: Uint8Array, pieces: Piece[]): Promise<void> {
    // A copy, since the chunk may be a view that keeps a much larger buffer alive.
    if ((this.inMemory += chunk.length) <= IN_MEMORY) return void pieces.push(Buffer.from(chunk))
    const [start, end] = [this.end, (this.end += chunk.length)]
    const last = pieces.at(-1)
    if (last && 'end' in last && last.end === start) last.end = end
    else pieces.push({ start, end })
    const file = await (this.file ??= openNameless())
    for (let done = 0; done < chunk.length;) {
      done += (await file.write(chunk, done, chunk.length - done, start + done)).bytesWritten
    }
  }

  private async *read(pieces: Piece[]): AsyncIterable<Uint8Array> {
    for (const piece of pieces) {
      if (!('end' in piece)) yield piece
      else yield* chunksOf((await this.file) as fs.promises.FileHandle, piece.start, piece.end)
    }
  }

  private async leave(): Promise<void> {
    if (--this.users > 0) return
    const { file } = this
    this.file = undefined
    await file?.then((handle) => handle.close(), ignoreError)
  }
}

/** With no name, the file vanishes with the process however that ends. */
async function openNameless(): Promise<fs.promises.FileHandle> {
  const file = path.join(os.tmpdir(), temporaryName())
  const handle = await runAsync(openNewFile(file, 0o600))
  if (handle === TAKEN) throw temporaryNameTaken()
  await fs.promises.unlink(file).catch(async (error: unknown) => {
    await handle.close()
    throw error
  })
  return handle
}
