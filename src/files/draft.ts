import type fs from 'node:fs'
import path from 'node:path'
import { removeTemporary, writeTemporary } from '../fs/temporary.js'

/**
 * Writes and flushes a hidden file beside `file`, for `use` to give a name. It is removed afterwards.
 * `like` is the file whose content it copies or replaces, and it is no more readable than that.
 */
export async function withDraft<Result>(
  file: string,
  bytes: AsyncIterable<Uint8Array>,
  like: fs.Stats | undefined,
  use: (draft: string) => Promise<Result>,
): Promise<Result> {
  const options = { durable: true, mode: like && like.mode & 0o777 }
  const draft = await writeTemporary(path.dirname(file), bytes, options)
  try {
    return await use(draft.path)
  } finally {
    await removeTemporary(draft.path)
  }
}
