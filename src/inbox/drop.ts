import type { BoundStore } from '../stores/bound-store.js'
import { DROPPED, type Entries, type Try } from './entries.js'
import { Journal, namesOf } from './journal.js'
import { unknownTicket } from './ticket.js'

/**
 * Removes an upload that still waits, and the files that failed keeps of it have published.
 *
 * A missing decision doesn't prove that the upload was never kept, since a sweep may have removed it.
 * So files are undone only if the drop has become the decision, the upload's bytes (which every
 * finished keep removes) are still there after that, and the files' try is known to have failed.
 */
export async function drop(store: BoundStore, entries: Entries): Promise<void> {
  const [decision, upload] = await Promise.all([entries.read('kept'), entries.read('upload')])
  if (decision && !('dropped' in decision)) return
  if (!upload) throw unknownTicket()

  const journal = new Journal(store, entries)
  const waits = async (): Promise<boolean> => (await entries.sizeNow()) === upload.size
  /** Undoes the files of failed tries. Gives `false` if a keep has decided first. */
  async function undoTries(): Promise<boolean> {
    if ((await journal.read()).length === 0 || !(await waits())) return true
    if (!('dropped' in (await entries.agreeOn('kept', DROPPED)))) return false
    if (await waits()) await undoFailures(journal)
    return true
  }

  if (!(await undoTries())) return
  // Without this record the ticket is unknown. A keep that fails from here on undoes its own files.
  await entries.remove('upload')
  // Look again: a keep may have begun and failed just now, and no later drop could undo its files.
  if (journal.tries.length === 0 && !(await entries.failure.retrying(undoTries))) return
  await entries.removeData(upload.direct)
  await journal.removeBytes(journal.tries)
}

async function undoFailures(journal: Journal): Promise<void> {
  const inDoubt: Try[] = []
  for (const each of await journal.read()) if (!(await journal.hasFailed(each))) inDoubt.push(each)
  const spared = inDoubt.flatMap(namesOf).map((name) => name.toLowerCase())
  await journal.undo(journal.tries, (name) => spared.includes(name.toLowerCase()))
}
