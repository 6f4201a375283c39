// The end of a move, when both names hold the file.
import { timeLimit } from '../../bytes/abort.js'
import { NameclaimError, notFound } from '../../errors.js'
import { describe, optionError } from '../../option-checks.js'
import { warnOfLeftFile } from '../../stores/left-file.js'
import type { Moved, Saved } from '../types.js'
import type { Job } from './job.js'
import { Source } from './source.js'

const NOT_COMMITTED = 'The file was not moved. It may have been changed meanwhile, so try again.'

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
  if (answer === false) await giveUp(new NameclaimError('ERR_CONFLICT', NOT_COMMITTED))
  if (answer !== true) {
    throw optionError(
      `Option "commit" must give true or false, not ${describe(answer)}. Both names still hold the file.`,
    )
  }
  if (!job.releases) return

  const isShared = Boolean(options.keepName) || target.renderer.usesHash
  const state = isShared || options.commit ? await lookAtNew(job, published) : 'separate'
  // A shared file may be old, so a job that deletes orphans may have taken it.
  if (state === 'missing' && isShared) {
    const message = 'The new file was deleted during the move, so the old one has been kept.'
    throw new NameclaimError('ERR_FILE_LOST', message)
  }
  if (state !== 'separate') return
  // The file goes before its siblings. So whoever still finds the file finds them all.
  const { file, siblings } = job
  const isDeleted = await release(file, siblings)
  if (isDeleted === undefined) return
  // Without `commit`, that release decides between rivals.
  if (!isDeleted && !options.commit && !isShared)
    await giveUp(notFound('The file was moved or deleted by another call meanwhile.'))
  for (const sibling of siblings.values()) await release(sibling)
}

/**
 * Looks at the new files after `commit`. The old set may be released only if they are `separate`.
 *
 * - `missing`: a new file is gone already. A later move may have brought the set back to its old name.
 * - `unsure`: a new file may be one of the old files itself, or the store can't tell.
 */
async function lookAtNew(job: Job, published: Saved[]): Promise<'separate' | 'missing' | 'unsure'> {
  const { store } = job.target
  try {
    for (const { name, fingerprint, existed } of store.can('read') ? published : []) {
      const identity = { name, fingerprint: store.can('stat') ? fingerprint : undefined }
      const there = await Source.find(store, identity, store.needsSignal ? timeLimit() : undefined)
      if (!there) return 'missing'
      for (const source of existed ? [job.file, ...job.siblings.values()] : [])
        if ((await source.isSameFileAs(there)) !== false) return 'unsure'
    }
    return 'separate'
  } catch {
    // The move has been committed, so the store's error must not fail it.
    return 'unsure'
  }
}

/**
 * Gives whether it deleted the file, or `undefined` if that failed. The move has happened, so a failure is
 * only a warning. The warning also names the `siblings`, since they stay with their file.
 */
async function release(file: Source, siblings?: Job['siblings']): Promise<boolean | undefined> {
  const identityOf = ({ name, stats }: Source): { name: string; fingerprint: string } => ({
    name,
    fingerprint: String(stats?.fingerprint),
  })
  const own = identityOf(file)
  try {
    return await file.store.releaseFile(own.name, own.fingerprint)
  } catch (error) {
    const others = [...(siblings ?? [])].map(
      ([ending, each]) => [ending, identityOf(each)] as const,
    )
    const left = { ...own, ...(others.length > 0 && { siblings: Object.fromEntries(others) }) }
    warnOfLeftFile(left, error, 'A move could not release the old name')
    return undefined
  }
}
