// A kept file may have been released since, and its name claimed by someone else.
import { DIGEST_LENGTHS, Hashes, sha256Of, type Algorithm } from '../bytes/hashes.js'
import type { Saved } from '../namer/types.js'
import type { BoundStore } from '../stores/bound-store.js'
import type { Published } from '../stores/contract.js'
import type { KeptRecord } from './entries.js'

/** Begins the fingerprint of a file in a store without `stat`, which only its bytes can tell from others. */
const BY_BYTES = 'sha256:'

export function filesOf(kept: Saved): Saved[] {
  return [kept, ...Object.values(kept.siblings ?? {})]
}

export async function fingerprintOf(
  store: BoundStore,
  { name, published }: { name: string; published?: Published | undefined },
  signal: AbortSignal,
): Promise<string | undefined> {
  if (store.can('stat'))
    return published?.fingerprint ?? (await store.stat(name, signal))?.fingerprint
  const bytes = store.can('read') ? await store.read(name, 'keep') : undefined
  return bytes && `${BY_BYTES}${String(await sha256Of(bytes))}`
}

/** Whether a file of this upload is one that was kept. In doubt it is. */
export function isChosen(kept: KeptRecord, name: string, { fingerprint }: Published): boolean {
  return filesOf(kept).some((file, index) => {
    const chosen = kept.fingerprints?.[index]
    const isAnother =
      fingerprint && chosen && !chosen.startsWith(BY_BYTES) && fingerprint !== chosen
    // On some disks, names that differ only in letter case are one file.
    return !isAnother && file.name.toLowerCase() === name.toLowerCase()
  })
}

export async function stillHolds(
  store: BoundStore,
  kept: KeptRecord,
  signal: AbortSignal,
): Promise<boolean> {
  const checks = filesOf(kept).map(async (file, index) => {
    const chosen = kept.fingerprints?.[index]
    return chosen
      ? chosen === (await fingerprintOf(store, file, signal))
      : fits(store, file, signal)
  })
  return (await Promise.all(checks)).every(Boolean)
}

/** A record of release 0.2.0 has no fingerprints, and is judged by what it does have. */
async function fits(
  store: BoundStore,
  { name, size, etag, checksum }: Saved,
  signal: AbortSignal,
): Promise<boolean> {
  if (store.can('stat')) {
    const stats = await store.stat(name, signal)
    if (stats?.size !== size || (etag && !stats.etag.includes(etag))) return false
    if (!checksum) return true
  }
  if (!store.can('read')) return store.has(name, signal)
  const algorithms = (Object.keys(DIGEST_LENGTHS) as Algorithm[]).filter(
    (each) => DIGEST_LENGTHS[each] === checksum?.length,
  )
  const bytes = await store.read(name, 'keep')
  const hashes = bytes && (await new Hashes(algorithms).read(bytes))
  return hashes?.size === size && algorithms.every((each) => hashes.digest(each) === checksum)
}
