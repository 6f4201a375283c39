import type fs from 'node:fs'
import path from 'node:path'
import { openNewFile, TAKEN } from '../fs/exclusive.js'
import { aPath, check, checkOptions, oneOf, withOptions } from '../option-checks.js'
import { runAsync, runSync, type Steps } from '../steps.js'
import { advance, startOf } from './advance.js'
import type { Take } from './path-target.js'
import { SEQUENCE_RULES, type SequenceOptions } from './sequence-options.js'
import { sequencePaths } from './sequence-paths.js'

/** Gives paths one after another, skipping those that exist. Overrides hold for one call. */
export interface Sequence {
  /** The next path. */
  next: (overrides?: SequenceOptions) => Promise<string>
  /** The next path, without giving way to the event loop. */
  nextSync: (overrides?: SequenceOptions) => string
}

/** A new file that is nobody else's. */
export interface OpenedFile {
  path: string
  /** Open for writing and reading. Close it when you are done. */
  handle: fs.promises.FileHandle
}

/**
 * A sequence of paths that remembers its position. By default each is claimed with an empty file, so
 * no two processes get the same one.
 *
 * @example
 * const logs = sequence('run.log', { path: 'relative' })
 * await logs.next() // 'run.log'
 * await logs.next() // 'run.log.00'
 */
export function sequence(file: string, options: SequenceOptions = {}): Sequence {
  const absolute = checkSequence(file, options)
  const position = startOf(options)

  function* next(overrides: SequenceOptions = {}): Steps<string> {
    checkOptions(overrides, SEQUENCE_RULES)
    if (overrides.start !== undefined)
      Object.assign(position, { number: overrides.start, last: '' })
    return yield* advance(absolute, withOptions(options, overrides), position)
  }

  return {
    next: (overrides) => runAsync(next(overrides)),
    nextSync: (overrides) => runSync(next(overrides)),
  }
}

/** Creates and opens the first free path of a {@link sequence}, in one step. */
export async function openUnique(
  file: string,
  options: Omit<SequenceOptions, 'create'> = {},
): Promise<OpenedFile> {
  const absolute = checkSequence(file, options)
  checkOptions(options, { ...SEQUENCE_RULES, create: oneOf('file') })
  let handle!: fs.promises.FileHandle
  const openNew: Take = function* (target) {
    const opened = yield* openNewFile(target)
    if (opened !== TAKEN) handle = opened
    return opened !== TAKEN
  }
  return { path: await runAsync(advance(absolute, options, startOf(options), openNew)), handle }
}

/** Refuses a bad path, option or template, and gives the absolute path. */
export function checkSequence(file: string, options: SequenceOptions): string {
  check('The path', file, aPath)
  checkOptions(options, SEQUENCE_RULES)
  sequencePaths(file, options)
  return path.resolve(file)
}
