import type { BoundStore } from '../stores/bound-store.js'
import { DROPPED, type Entries, type Try } from './entries.js'
import { Journal, namesOf } from './journal.js'
import { unknownTicket } from './ticket.js'

/**
 * A missing decision proves nothing, since a sweep may have removed it. Files are undone only if this
 * has become the decision, the bytes that every finished keep removes still wait after that, and
 * their try is known to have failed.
 */
export async function drop(store: BoundStore, entries: Entries): Promise<void> {
  const [decision, upload] = await Promise.all([entries.read('kept'), entries.read('upload')])
  if (decision && !('dropped' in decision)) return
  if (!upload) throw unknownTicket()

  const journal = new Journal(store, entries)
  const waits = async (): Promise<boolean> => (await entries.sizeNow()) === upload.size
  if ((await journal.read()).length > 0 && (await waits())) {
    if (!('dropped' in (await entries.agreeOn('kept', DROPPED)))) return
    if (await waits()) await undoFailures(journal)
  }
  await entries.removeUpload(upload.direct)
  await journal.removeBytes(journal.tries)
}

async function undoFailures(journal: Journal): Promise<void> {
  const inDoubt: Try[] = []
  for (const each of await journal.read()) if (!(await journal.hasFailed(each))) inDoubt.push(each)
  const spared = inDoubt.flatMap(namesOf).map((name) => name.toLowerCase())
  await journal.undo(journal.tries, (name) => spared.includes(name.toLowerCase()))
}
