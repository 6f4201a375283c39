import { countSwept } from '../fs/owner.js'
import type { Shelf } from './contract.js'

const ENTRY = /^(([\da-z]{8,9})-[\da-f]{32})\.[\w-]+$/
/** An S3 server tells the time in whole seconds. */
export const CLOCK_STEP = 1000

/** Removes the entries that have expired, and counts the uploads that they belonged to. */
export async function sweepShelf(shelf: Shelf): Promise<number> {
  const uploads = new Set<string>()
  let storeTime = 0
  await countSwept(await shelf.entries(), async (entry) => {
    const [, id, expiry = ''] = ENTRY.exec(entry) ?? []
    if (id === undefined || parseInt(expiry, 36) > Date.now()) return false
    // One machine whose clock is ahead must not sweep everyone's uploads.
    // A bucket gives 0 for an entry that has vanished, and is then asked again with the next.
    storeTime ||= await shelf.now(entry)
    if (parseInt(expiry, 36) > storeTime + CLOCK_STEP) return false
    await shelf.remove(entry)
    return Boolean(uploads.add(id))
  })
  return uploads.size
}
