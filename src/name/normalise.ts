import { lazyPattern } from '../lazy-pattern.js'

export const JOINERS = '\u200c\u200d'

// The blank Braille pattern is no white space to Unicode, but it is to a reader.
const WHITE_SPACE = lazyPattern(String.raw`[\p{White_Space}\u2800]`)
const INVISIBLE = lazyPattern(
  String.raw`(?!\u200c|\u200d|\ufe0f)[\p{Cc}\p{Cf}\p{Cs}\p{DI}\p{NChar}]`,
)
const STRAY_EMOJI_SELECTOR = lazyPattern(String.raw`(?<!\p{ExtPict})\ufe0f`)
// Joiners shape Arabic and Indic words and compose emoji. Anywhere else they only hide.
const JOINABLE = String.raw`(?![\0-\u05ff])[\p{L}\p{M}\p{ExtPict}\p{EMod}]`
const STRAY_JOINER = lazyPattern(`(?<!${JOINABLE})[${JOINERS}]|[${JOINERS}](?!${JOINABLE})`)
// Unicode's own bound for stream-safe text. Normalising a longer run takes quadratic time.
const EXCESS_MARKS = lazyPattern(String.raw`(\p{M}{30})\p{M}+`)

/** For a character class: letters and signs that are visible, and in NFC in any order. */
export const COMMON_LETTERS =
  'À-\u02ff\u0388-\u0482\u048a-\u052f\u1e00-\u1eff\u2010-\u2027\u3041-\u3096\u30a1-\u30ff\u4e00-\u9fff\uac00-\ud7a3'
const BEYOND_COMMON = new RegExp(`[^ -~${COMMON_LETTERS}]`)

/** Text in NFC, with plain spaces and nothing that can't be seen. */
export function normalise(text: string): string {
  return BEYOND_COMMON.test(text) ? normaliseAny(text) : text
}

export function normaliseAny(text: string): string {
  return text
    .replace(WHITE_SPACE(), ' ')
    .replace(INVISIBLE(), '')
    .replace(STRAY_EMOJI_SELECTOR(), '')
    .replace(STRAY_JOINER(), '')
    .replace(EXCESS_MARKS(), '$1')
    .normalize()
}
