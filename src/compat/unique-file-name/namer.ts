import nodePath from 'node:path'
import { claimName, type Search } from '../../claim/loop.js'
import { hasCode, type NameclaimError } from '../../errors.js'
import { anObject, aString, check } from '../../option-checks.js'
import type { Steps } from '../../steps.js'
import type { RenderName } from '../../template/fit.js'
import { compileSafely } from '../../template/safe-render.js'
import { variationOf } from '../../template/traits.js'
import { targetOf, usesDisk, type TargetOptions } from './claim-target.js'
import { attemptOf, clockOf, parseAsOriginal, type Iteration, type Time } from './format.js'
import { readAsOriginal, STYLE } from './name.js'

/** The options of unique-file-name. Unknown ones are ignored. */
export interface Options extends TargetOptions {
  /** The folder for the files. Default: the working directory. */
  dir?: string | undefined
  /** The template. Default: `%b%i%e`. */
  format?: string | undefined
  /** Dates and times are in UTC, not local. */
  UTC?: boolean | undefined
  /** The iteration at which to give up. Default: 100, but a counter on the real disk has no limit. */
  iterations?: number | undefined
  /** Resolves the result, in place of Node's `path`. */
  path?: Pick<typeof nodePath, 'resolve'> | undefined
}

export type Arguments = [filename?: string, iteration?: Iteration, time?: Time]

/** One call: the first path that it will try, and the steps that claim one. */
export type Claim = (...args: Arguments) => [first: string, steps: Steps<string>]

const DEFAULT_ITERATIONS = 100

export function claimer(formatOrOptions: string | Options = {}): Claim {
  const options =
    typeof formatOrOptions === 'string' ? { format: formatOrOptions } : formatOrOptions
  check('The options', options, anObject)
  const { format = '%b%i%e', dir = '' } = options
  check('Option "format"', format, aString)
  // Folders before the first tag are the program's own, and may be absolute or lead upwards.
  const ownFolders = /^[^%]*\//.exec(format)?.[0] ?? ''
  const path = options.path ?? nodePath
  const root = path.resolve(dir, ownFolders)
  const tokens = parseAsOriginal(format.slice(ownFolders.length))
  const variation = variationOf(tokens)
  const isEndless = (variation === 'counter' || variation === 'clock') && usesDisk(options)
  const limit = options.iterations ?? (isEndless ? Infinity : DEFAULT_ITERATIONS)

  // A timecode is rendered in UTC, so one namer may need its template in two zones.
  const renders = new Map<string | undefined, RenderName>()

  return (filename, iteration, time) => {
    const [milliseconds, settings] = clockOf(time, options.UTC)
    const render =
      renders.get(settings.timeZone) ??
      compileSafely(tokens, STYLE, { ...settings, maxBytes: Infinity, onDisk: usesDisk(options) })
    renders.set(settings.timeZone, render)
    const name = readAsOriginal(filename)
    const firstAttempt = attemptOf(iteration)

    function candidate(attempt: number): string | undefined {
      if (attempt >= limit) return undefined
      const later = variation === 'clock' ? attempt - firstAttempt : 0
      return path.resolve(root, render(name, attempt, milliseconds + later))
    }

    const maxTries = variation === 'random' ? limit : Infinity
    const search = { candidate, firstAttempt, maxTries, advice: 'Add %r or %i to the format.' }
    return [candidate(firstAttempt) ?? '', claimAsOriginal(search, options)]
  }
}

function* claimAsOriginal(search: Search, options: Options): Steps<string> {
  try {
    return yield* claimName(search, targetOf(options))
  } catch (error) {
    if (!hasCode(error, 'ERR_NAME_TAKEN')) throw error
    const taken = error as NameclaimError
    const iterations = (search.firstAttempt ?? 0) + (taken.tries ?? 0)
    throw Object.assign(taken, { name: 'UniquenessError', iterations })
  }
}
