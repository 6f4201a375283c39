// Uploads that wait in the system's temporary folder, because their store has no place for them yet.
import os from 'node:os'
import { hasCode } from '../errors.js'
import { sweepFolder } from './sweep.js'
import { writeTemporary, type Temporary } from './temporary.js'

export function spool(bytes: AsyncIterable<Uint8Array>): Promise<Temporary> {
  return writeTemporary(os.tmpdir(), bytes, { mode: 0o600 })
}

export function sweepSpool(olderThan: number): Promise<number> {
  return sweepFolder(os.tmpdir(), olderThan).catch((error: unknown) => {
    // The folder is shared. What another user's program has left there is theirs to sweep.
    if (hasCode(error, 'EPERM', 'EACCES')) return 0
    throw error
  })
}
