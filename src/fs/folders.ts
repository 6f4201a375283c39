import path from 'node:path'
import { hasCode } from '../errors.js'
import { quietly, type Steps } from '../steps.js'
import { setMode } from './mode.js'
import type { FileOptions } from './options.js'
import { close, fsync, mkdir, open, UNSUPPORTED } from './system.js'

/** Someone may delete a folder as fast as it is made. After this many rounds they win. */
const MAX_ROUNDS = 5

/** Creates something at `target`, making its folder only once the system says that it is missing. */
export function* withFolder<Result>(
  target: string,
  options: FileOptions,
  create: () => Steps<Result>,
): Steps<Result> {
  for (let round = 1; ; round++) {
    try {
      return yield* create()
    } catch (error) {
      const folder = path.dirname(target)
      if (!hasCode(error, 'ENOENT') || round === MAX_ROUNDS || folder === target) throw error
      yield* makeFolder(folder, options)
    }
  }
}

export function* makeFolder(folder: string, options: FileOptions): Steps<void> {
  try {
    yield* withFolder(folder, options, () => mkdir(folder, options.dirMode))
  } catch (error) {
    if (hasCode(error, 'EEXIST')) return
    throw error
  }
  // The umask has narrowed the mode given to mkdir.
  if (options.dirMode !== undefined) yield* setMode(folder, options.dirMode)
  if (options.durable) yield* flushFolder(path.dirname(folder))
}

/** Flushes the entries that lead from `root` to `target`: a rival may have made and not yet flushed them. */
export function* flushEntries(target: string, root: string): Steps<void> {
  for (let entry = target; entry.length > root.length; entry = path.dirname(entry)) {
    yield* flushFolder(path.dirname(entry))
  }
}

export function* flushFolder(folder: string): Steps<void> {
  // Windows can't flush a folder.
  if (process.platform === 'win32') return
  const fd = yield* open(folder, 'r')
  try {
    yield* fsync(fd)
  } catch (error) {
    // Nor can SMB and some others.
    if (!hasCode(error, ...UNSUPPORTED)) throw error
  } finally {
    yield* quietly(close(fd))
  }
}
