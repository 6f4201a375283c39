// Warns of templates that are valid, but almost surely not what was meant. They can't be errors,
// because a program that uses one must keep working.
import { quote } from '../errors.js'
import { changesAfter } from '../template/time-tags.js'
import { leavesOf, type Token } from '../template/tokens.js'
import { tagsOf } from '../template/traits.js'

const SECOND = 1000
const HOUR = 3600 * SECOND
/** This changes the year, the month and the day, and leaves the time of day as it is. */
const OVER_A_YEAR = 400 * 24 * HOUR

/** A program may make templates as it runs, so only this many are remembered and warned of. */
const MAX_WARNINGS = 100
const warnedOf = new Set<string>()

/** `isBare` says that the template was the whole argument, and not the option `format`. */
export function warnOfSlips(format: string, tokens: readonly Token[], isBare: boolean): void {
  if (warnedOf.size >= MAX_WARNINGS || warnedOf.has(format)) return

  function warn(code: string, message: string): void {
    warnedOf.add(format)
    process.emitWarning(message, { type: 'NameclaimWarning', code })
  }

  if (isBare && leavesOf(tokens).every(({ kind }) => kind === 'text')) {
    warn(
      'NAMECLAIM_NO_TAG',
      `${quote(format)} is taken as a template. It has no tag, so the first file gets this very ` +
        `name and all others are refused. To store files in a folder, write { dir: ${quote(format)} }.`,
    )
  } else if (hasMinuteForMonth(tokens)) {
    warn(
      'NAMECLAIM_MINUTE_IN_DATE',
      `The template ${quote(format)} has %m, which is the minute, beside a date with no hour. ` +
        'For the month, write %M.',
    )
  }
}

/** Whether the template shows the minute and a date, but neither the hour nor the second. */
function hasMinuteForMonth(tokens: readonly Token[]): boolean {
  const times = tagsOf(tokens, 'time')
  if (!times.some(({ letter }) => letter === 'm')) return false
  const tags = [...times, ...tagsOf(tokens, 'date')]
  const shows = (span: number): boolean => tags.some((tag) => changesAfter(tag, span))
  return shows(OVER_A_YEAR) && !shows(HOUR) && !shows(SECOND)
}
