import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { openNewFile, TAKEN } from '../../fs/exclusive.js'
import { writeAll } from '../../fs/read-write.js'
import { temporaryName, temporaryNameTaken } from '../../fs/temporary.js'
import { runAsync } from '../../steps.js'

const CHUNK_SIZE = 256 * 1024

/** Bytes that wait on the local disk until they have a name. */
export interface Spool {
  bytes: AsyncIterable<Uint8Array>
  close(): Promise<void>
}

export async function spool(source: AsyncIterable<Uint8Array>): Promise<Spool> {
  const file = path.join(os.tmpdir(), temporaryName())
  const handle = await runAsync(openNewFile(file, 0o600))
  if (handle === TAKEN) throw temporaryNameTaken()
  try {
    // With no name, the file vanishes with the process however that ends.
    await fs.promises.unlink(file)
    await writeAll(handle.fd, source)
  } catch (error) {
    await handle.close()
    throw error
  }
  return { bytes: chunksOf(handle), close: () => handle.close() }
}

async function* chunksOf(handle: fs.promises.FileHandle): AsyncIterable<Uint8Array> {
  for (let position = 0; ;) {
    const buffer = Buffer.allocUnsafe(CHUNK_SIZE)
    const { bytesRead } = await handle.read(buffer, 0, CHUNK_SIZE, position)
    if (bytesRead === 0) return
    position += bytesRead
    yield buffer.subarray(0, bytesRead)
  }
}
