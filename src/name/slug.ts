import { lazyPattern } from '../lazy-pattern.js'
import { quickSlug } from './ascii-slug.js'
import { shorten } from './cut.js'
import { letterCase } from './letter-case.js'
import { JOINERS, normalise } from './normalise.js'
import { repair, untilStable } from './repair.js'
import { transliterator } from './transliterate.js'
import { trim, trimEnd } from './trim.js'

export interface SlugSettings {
  lowercase: boolean
  unicode: boolean
  locale: string | undefined
  separator: string
}

const APOSTROPHES = /['‘’ʼ]/g
const ASCII_GAP = /[^A-Za-z0-9]+/g
const UNICODE_GAP = lazyPattern(String.raw`(?:(?!\u200c|\u200d)[^\p{L}\p{M}\p{N}])+`)
const NON_ASCII_SYMBOL = lazyPattern(String.raw`(?!\u200c|\u200d)[^\0-\x7f\p{L}\p{M}\p{N}]`)
const OWN_PUNCTUATION = /^[._-]+$/
// Kept as they are, pairs such as `Ãª` would be taken for damage when the slug is read again.
const LIKE_DAMAGE = /(?<=[Â-ô])[ª²³µ¹º¼½¾]/g

type Slugger = (text: string, width: number, maxBytes: number) => string

/** Makes slugs, perhaps empty, of text that has been read. */
export function slugger(settings: SlugSettings): Slugger {
  const { lowercase, unicode, locale, separator } = settings
  const toAscii = transliterator(locale)
  const general = generalSlugger(settings, toAscii)
  // Even ASCII may leave ASCII when a language lower-cases it.
  if (unicode && lowercase && locale !== undefined) return general
  return (text, width, maxBytes) => {
    const limit = Math.min(width, maxBytes)
    const quick =
      quickSlug(text, separator, limit) ??
      (unicode ? undefined : quickSlug(toAscii(text), separator, limit))
    if (quick === undefined) return general(text, width, maxBytes)
    return lowercase ? quick.toLowerCase() : quick
  }
}

export function generalSlugger(
  { lowercase, unicode, locale, separator }: SlugSettings,
  toAscii = transliterator(locale),
): Slugger {
  const inCase = letterCase(lowercase, unicode ? locale : undefined)
  const slug: Slugger = (text, width, maxBytes) => {
    const whole = unicode
      ? closeGaps(keepScripts(inCase(text)), UNICODE_GAP(), separator)
      : closeGaps(inCase(toAscii(text)).replace(APOSTROPHES, ''), ASCII_GAP, separator)
    return shorten(whole, width, maxBytes, (short) => trimEnd(short, `._-${JOINERS}`))
  }
  if (!unicode) return slug
  // Dropping a symbol can uncover damage, which a second cleaning would then repair.
  return (text, width, maxBytes) =>
    untilStable(slug(text, width, maxBytes), (current) => {
      const repaired = repair(current)
      return repaired === current ? current : slug(normalise(repaired), width, maxBytes)
    })
}

function keepScripts(text: string): string {
  const letters = normalise(text.replace(APOSTROPHES, '').replace(NON_ASCII_SYMBOL(), ' '))
  return letters.replace(LIKE_DAMAGE, (character) => character.normalize('NFKC')).normalize()
}

function closeGaps(text: string, gap: RegExp, separator: string): string {
  const closed = text.replace(gap, (run: string, index: number) => {
    if (OWN_PUNCTUATION.test(run)) return run.replace(/\.+/g, '.')
    return index === 0 || index + run.length === text.length ? '' : separator
  })
  return trim(closed, '.-')
}
