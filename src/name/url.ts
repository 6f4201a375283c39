// Names that were taken from a URL.
import { extensionOf } from './extension.js'

const WHOLE_URL = /^ *https?:\/\/[^/?#]*([^?#]*)/i
const TAIL_SIGN = /[?#]/g
/** No extension is longer, with the character before it. */
const LOOK_BACK = 40

/** The last segment of a whole URL's path, or `undefined` for any other text. */
export function fileInUrl(text: string): string | undefined {
  const path = WHOLE_URL.exec(text)?.[1]
  return path === undefined ? undefined : (path.split('/').findLast(Boolean) ?? '')
}

/** Each `?` or `#` that follows an extension and begins a tail with a `=` and no space. */
export function tailStarts(text: string): number[] {
  const equals = text.lastIndexOf('=')
  if (equals < 0) return []
  // A backslash shows a Windows path, whose folders may hold such signs.
  const from = Math.max(text.lastIndexOf(' '), text.lastIndexOf('\\'))
  return Array.from(text.matchAll(TAIL_SIGN), ({ index }) => index).filter(
    (index) =>
      index > from &&
      index < equals &&
      extensionOf(text.slice(Math.max(0, index - LOOK_BACK), index)) !== '',
  )
}

export function withoutTail(text: string): string {
  return text.slice(0, tailStarts(text)[0])
}
