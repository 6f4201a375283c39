// Text that is really bytes, each read as one character of Latin-1 or Windows-1252.
import { isUtf8 } from 'node:buffer'

/** What Windows-1252 has from 0x80 to 0x9f. Node 20's `TextDecoder` gives Latin-1 for it. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'
const ANY_WINDOWS_1252 = new RegExp(`[${WINDOWS_1252}]`, 'g')

export const LIKE_UTF8 = new RegExp(`[\xc2-\xf4][\x80-\xbf${WINDOWS_1252}]`)
const BEYOND_ASCII = /[^\0-\x7f]/
const BEYOND_LATIN1 = /[^\0-\xff]/
const CONTROLS = /[\x80-\x9f]/g

// `JOSÉ’S` and `VÝŠKA` are valid UTF-8 by chance. What gives that away is a lone, rare character.
const RARE = '\u0180-\u019f\u01b1-\u0217\u021c-\u037f\u0480-\u1dff'
const ONLY_RARE = new RegExp(`^[\\0-\\x7f]*(?:[${RARE}](?:[\\0-\\x7f]+|$))+$`)
const CAPITAL_INSIDE_WORD = /[a-z][À-Þ]/

/** Reads such text again: as UTF-8, or else in `charset`, or else as Windows-1252. */
export function decodeAgain(text: string, charset?: string): string {
  if (!BEYOND_ASCII.test(text)) return text
  const utf8 = LIKE_UTF8.test(text) ? asUtf8(text) : undefined
  if (utf8 !== undefined || BEYOND_LATIN1.test(text)) return utf8 ?? text
  const own = charset === undefined ? undefined : decode(Buffer.from(text, 'latin1'), charset)
  return own ?? asWindows1252(text)
}

/** `undefined` if the platform lacks the charset, or the bytes are not in it. */
export function decode(bytes: Uint8Array, charset: string): string | undefined {
  try {
    const decoder = new TextDecoder(charset, { fatal: true })
    if (decoder.encoding !== 'windows-1252') return decoder.decode(bytes)
    return asWindows1252(Buffer.from(bytes).toString('latin1'))
  } catch {
    return undefined
  }
}

/** Whether the platform knows the charset, and it spells ASCII as ASCII does. */
export function extendsAscii(charset: string): boolean {
  return !/^(?:utf-16|iso-2022)/.test(new TextDecoder(charset).encoding)
}

function asWindows1252(latin1: string): string {
  return latin1.replace(CONTROLS, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80))
}

function asUtf8(text: string): string | undefined {
  const latin1 = text.replace(ANY_WINDOWS_1252, byteOf)
  const bytes = Buffer.from(latin1, 'latin1')
  if (BEYOND_LATIN1.test(latin1) || !isUtf8(bytes)) return undefined
  const decoded = bytes.toString()
  const mayBeMeant = latin1 !== text && !CAPITAL_INSIDE_WORD.test(text)
  return mayBeMeant && ONLY_RARE.test(decoded.normalize()) ? undefined : decoded
}

function byteOf(character: string): string {
  return String.fromCharCode(0x80 + WINDOWS_1252.indexOf(character))
}
