// Preconditions and ranges, by RFC 9110.
import parseRange from 'range-parser'
import type { FileStats, ReadOptions } from '../stores/contract.js'

export type HeaderOf = (name: string) => string | undefined

const ENTITY_TAG = /(?:W\/)?"[^"]*"/g
/** `Date.parse` takes nearly anything, and would read the last of the three forms as local time. */
const HTTP_DATE =
  /^[A-Z][a-z]{2,8},? (?:\d\d[ -][A-Z][a-z]{2}[ -]\d{2,4} [\d:]{8} GMT|[A-Z][a-z]{2} [ \d]\d [\d:]{8} \d{4})$/
const ENDLESS = Number.MAX_SAFE_INTEGER

/** The status that takes the file's place, if one does. A store may know nothing of its files. */
export function failedCondition(
  header: HeaderOf,
  stats: FileStats | undefined,
): 304 | 412 | undefined {
  const [match, noneMatch] = [header('if-match'), header('if-none-match')]
  // A comparison with a time that is missing or invalid is false, so its header is ignored.
  const modified = stats ? modifiedOf(stats) : NaN
  if (
    match === undefined
      ? modified > timeOf(header('if-unmodified-since'))
      : !lists(match, stats?.etag)
  )
    return 412
  const isFresh =
    noneMatch === undefined
      ? modified <= timeOf(header('if-modified-since'))
      : lists(noneMatch.replaceAll('W/"', '"'), stats?.etag)
  return isFresh ? 304 : undefined
}

/** Whether the client's part of the file is still of this one. */
export function passesIfRange(header: HeaderOf, stats: FileStats): boolean {
  const validator = header('if-range')
  return (
    validator === undefined || validator === stats.etag || timeOf(validator) === modifiedOf(stats)
  )
}

/** The ETag for which a bucket may keep its bytes to itself, since the answer would be 304. */
export function cachedTag(header: HeaderOf): string | undefined {
  if (header('if-unmodified-since') !== undefined) return undefined
  // Buckets read signs such as `*` and `,` in their own ways, even between quotes.
  return /^(?:W\/)?("[\w+/=.-]{1,128}")$/.exec(header('if-none-match') ?? '')?.[1]
}

/** The one range that is asked for, before the size is known. Several get the whole file. */
export function rangeOf(header: HeaderOf): Pick<ReadOptions, 'start' | 'end'> | undefined {
  const [, only] = /^bytes=[\s,]*([^\s,]+)[\s,]*$/i.exec(header('range') ?? '') ?? []
  if (only === undefined) return undefined
  const parsed = parseRange(ENDLESS, `bytes=${only}`)
  if (parsed === -2) return undefined
  const range = parsed === -1 ? undefined : parsed[0]
  // To the parser, a suffix that is longer than the file can't be met. To the RFC it is all of it.
  if (/^-0*[1-9]/.test(only)) return { start: (range?.start ?? 0) - ENDLESS }
  if (!range) return { start: ENDLESS }
  return { start: range.start, end: range.end < ENDLESS - 1 ? range.end : undefined }
}

/** In whole seconds, and never in the future. It is `NaN` if a bucket's 304 didn't tell. */
export function modifiedOf({ modified }: FileStats): number {
  return Math.floor(Math.min(Number(modified), Date.now()) / 1000) * 1000
}

function lists(tags: string, etag: string | undefined): boolean {
  return tags === '*' || (tags.match(ENTITY_TAG) ?? []).some((tag) => tag === etag)
}

function timeOf(date = ''): number {
  return HTTP_DATE.test(date) ? Date.parse(date.endsWith('GMT') ? date : `${date} GMT`) : NaN
}
