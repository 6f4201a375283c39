import path from 'node:path'
import { claimName } from '../claim/loop.js'
import { hasCode, NameclaimError } from '../errors.js'
import { createEmpty, isFree, pathTarget } from '../files/path-target.js'
import { aBoolean, aFunction, aString, check } from '../option-checks.js'
import { runAsync, runSync, type Steps } from '../steps.js'
import { parenthesesIncrementer, type Incrementer } from './incrementers.js'

export { copyIncrementer, separatorIncrementer, type Incrementer } from './incrementers.js'

/** The options of {@link unusedFilename}. */
export interface Options {
  /** Makes the next name from one that is taken. Default: `file (1).txt`, `file (2).txt`. */
  readonly incrementer?: Incrementer | undefined
  /** How many other names to try. Default: no limit. */
  readonly maxTries?: number | undefined
  /** Create an empty file at the path, atomically, so that nobody else gets it. Default: `false`. */
  readonly claim?: boolean | undefined
}

/** No path was free within `maxTries`. Its `code` is `ERR_NAME_TAKEN`. */
export class MaxTryError extends NameclaimError {
  constructor(
    /** The path without its number. */
    public originalPath: string,
    /** The last path that was tried. */
    public lastTriedPath: string,
    tries?: number,
  ) {
    super('ERR_NAME_TAKEN', 'Max tries reached.', { tries, lastTried: lastTriedPath })
  }
}

/**
 * `filePath` if nothing is there, or else the first free one of `file (1).txt`, `file (2).txt` and so
 * on. Without `claim: true`, another process may take it before you do.
 */
export function unusedFilename(filePath: string, options: Options = {}): Promise<string> {
  return runAsync(findUnused(filePath, options))
}

/** {@link unusedFilename}, without giving way to the event loop. */
export function unusedFilenameSync(filePath: string, options: Options = {}): string {
  return runSync(findUnused(filePath, options))
}

function* findUnused(filePath: string, options: Options): Steps<string> {
  const { incrementer = parenthesesIncrementer, maxTries = Infinity, claim = false } = options
  check('The path', filePath, aString)
  check('Option "incrementer"', incrementer, aFunction)
  check('Option "claim"', claim, aBoolean)

  function increment(taken: string): [original: string, next: string] {
    const { dir, name, ext } = path.parse(taken)
    const [original, next] = incrementer(name, ext)
    return [path.join(dir, original), path.join(dir, next)]
  }

  let [original] = increment(filePath)
  let current = filePath
  function candidate(attempt: number): string | undefined {
    if (attempt === 0) return current
    if (attempt > maxTries) return undefined
    ;[original, current] = increment(current)
    return current
  }

  try {
    const target = pathTarget(claim ? createEmpty : isFree)
    return yield* claimName({ candidate, maxTries: Infinity, advice: '' }, target)
  } catch (error) {
    if (!hasCode(error, 'ERR_NAME_TAKEN')) throw error
    throw new MaxTryError(original, current, (error as NameclaimError).tries)
  }
}
