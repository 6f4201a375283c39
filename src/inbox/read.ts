import type { Readable } from 'node:stream'
import { NameclaimError } from '../errors.js'
import type { Entries, Records } from './entries.js'
import { unknownTicket } from './ticket.js'

export async function read(entries: Entries): Promise<Readable> {
  const upload = await entries.read('upload')
  const bytes = upload && (await entries.shelf.read(entries.nameOf('data')))
  try {
    // The size is taken afterwards, since a keep may have emptied the entry just before.
    const size = bytes && (await entries.sizeNow())
    if (bytes && size === upload.size) return bytes
    throw notWaiting((await entries.read('kept')) ? undefined : upload, size)
  } catch (error) {
    bytes?.destroy()
    throw error
  }
}

/**
 * The error for a ticket that has neither its bytes nor a decision. A direct upload can have the wrong
 * size, since not every bucket enforces the size that was signed.
 */
export function notWaiting(upload: Records['upload'] | undefined, sent = 0): Error {
  if (!upload?.direct) return unknownTicket()
  const sizes = `The file has ${sent} bytes, and was announced with ${upload.size}. Begin a new upload.`
  if (sent > upload.size) return new NameclaimError('LIMIT_FILE_SIZE', sizes)
  const message = sent > 0 ? sizes : "The file hasn't arrived yet. Finish sending it first."
  return new NameclaimError('ERR_UPLOAD_INCOMPLETE', message)
}
