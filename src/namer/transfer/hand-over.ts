// The end of a move, when both names hold the file.
import { timeLimit } from '../../bytes/abort.js'
import { hasCode, NameclaimError, notFound } from '../../errors.js'
import { describe, optionError } from '../../option-checks.js'
import { warnOfLeftFile } from '../../stores/left-file.js'
import type { Moved, Saved } from '../types.js'
import type { Job } from './job.js'
import { Source } from './source.js'

/** Runs `commit`, and then releases the old files or undoes the new ones. In doubt, both stay. */
export async function handOver(job: Job, moved: Moved, undo: () => Promise<void>): Promise<void> {
  const { options, failure, target } = job
  async function giveUp(error: Error): Promise<never> {
    failure.fail(error)
    await failure.waitFor(undo())
    throw error
  }

  // The hook may change the object that it gets, so what is needed of that is copied first.
  const published = [moved, ...Object.values(moved.siblings ?? {})].map((file) => ({ ...file }))
  const answer: unknown = options.commit ? await options.commit(moved) : true
  if (answer === false)
    await giveUp(new NameclaimError('ERR_CONFLICT', 'The move was not committed.'))
  if (answer !== true) {
    throw optionError(
      `Option "commit" must give true or false, not ${describe(answer)}. Both names still hold the file.`,
    )
  }
  if (!job.releases) return

  const isShared = Boolean(options.keepName) || target.renderer.usesHash
  const needed =
    isShared || options.commit
      ? await stillNeeded(job, published, isShared).catch((error: unknown) =>
          allInDoubt(job, error),
        )
      : new Set<Source>()
  const isDeleted = needed.has(job.file) ? undefined : await release(job.file)
  // Without `commit`, that release decides between rivals. The file goes before its siblings, so that
  // whoever wins has seen them all.
  if (isDeleted === false && !options.commit && !isShared)
    await giveUp(notFound('The file was moved or deleted by another call meanwhile.'))
  for (const sibling of job.siblings.values()) if (!needed.has(sibling)) await release(sibling)
}

/**
 * The old files that must stay. That is any which may be a new one itself. It is all of them if a new one
 * is gone already, since a later move may have brought the file back to its old name.
 */
async function stillNeeded(job: Job, published: Saved[], isShared: boolean): Promise<Set<Source>> {
  const { store } = job.target
  const sources = [job.file, ...job.siblings.values()]
  const needed = new Set<Source>()
  for (const { name, fingerprint, existed } of store.can('read') ? published : []) {
    const identity = { name, fingerprint: store.can('stat') ? fingerprint : undefined }
    const there = await Source.find(store, identity, store.needsSignal ? timeLimit() : undefined)
    // A shared file may be old, and so have been taken for an orphan.
    if (!there && isShared) {
      const message = 'The new file was deleted during the move, so the old one has been kept.'
      throw new NameclaimError('ERR_FILE_LOST', message)
    }
    if (!there) return new Set(sources)
    for (const source of existed ? sources : [])
      if ((await source.isSameFileAs(there)) !== false) needed.add(source)
  }
  return needed
}

/** If the store can't say whether the new files are there, the old ones stay. The move has still happened. */
function allInDoubt({ file, siblings }: Job, error: unknown): Set<Source> {
  if (hasCode(error, 'ERR_FILE_LOST')) throw error
  return new Set([file, ...siblings.values()])
}

/** Gives whether it deleted the file. The move has happened, so a failure is only a warning. */
async function release({ store, name, stats }: Source): Promise<boolean | undefined> {
  const fingerprint = String(stats?.fingerprint)
  try {
    return await store.releaseFile(name, fingerprint)
  } catch (error) {
    warnOfLeftFile({ name, fingerprint }, error, 'A move could not release the old name')
    return undefined
  }
}
