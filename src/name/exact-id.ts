// Users' folders are named by this, so no result may ever change. That is why it shares no pattern
// and no table with the rest of the project.
import { createHash } from 'node:crypto'

const USUAL = /^\w[\w-]{0,127}$/
const DEVICE = /^(?:con|prn|aux|nul|(?:com|lpt)\d)$/i
/** No id that stays as it is ends this way, and every other result does. */
const HASHED = /--[\da-f]{32}$/i
/** Unicode promises never to change how these letters decompose. */
const ACCENTED = /[\xc0-\u017f\u1e00-\u1ef9]/g
const RESEMBLANCE = 40

/** A safe segment that no other text gives. */
export function exactId(text: string): string {
  if (USUAL.test(text) && !DEVICE.test(text) && !HASHED.test(text)) return text
  // UTF-8 would give every lone surrogate the same bytes.
  const hash = createHash('sha256').update(text, 'utf16le').digest('hex').slice(0, 32)
  return `${resemblance(text.slice(0, 10 * RESEMBLANCE))}--${hash}`
}

function resemblance(text: string): string {
  const plain = text.replace(ACCENTED, (letter) => letter.normalize('NFD').charAt(0))
  const words = plain.match(/[a-z\d]+/gi) ?? Array.from(text, codePoint)
  return words.join('_').slice(0, RESEMBLANCE).replace(/_$/, '')
}

function codePoint(character: string): string {
  return `u${(character.codePointAt(0) ?? 0).toString(16)}`
}
