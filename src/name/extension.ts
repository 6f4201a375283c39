import { mimeTypes } from '#on-demand'
import { isActive, SCRIPT } from './active.js'
import { DIGIT, DOT, kindAt, LETTER } from './ascii.js'

const IS_SCRIPT = new RegExp(`^\\.(?:${SCRIPT})$`, 'i')
const SCRIPT_BEFORE_MORE = new RegExp(`\\.(?=(?:${SCRIPT}) *[.;/])`, 'gi')

const LONGEST_PART = 16
const COPY_NUMBER = /(?: ?\(\d{1,4}\))+$/
const COMPRESSION = 'gz|bz2?|xz|zstd?|br|lz4?|lzma|lzo|lrz|sz|z'
const IS_COMPRESSION = new RegExp(`^\\.(?:${COMPRESSION})$`, 'i')

const ALIASES = ['jpg jpeg jpe jfif jif', 'tif tiff', 'heic heif hif', 'png apng'].map((line) =>
  line.split(' '),
)

/** The extensions that are more than a dot with letters and digits. */
const SPECIAL = [
  String.raw`d\.[cm]?ts`,
  String.raw`user\.(?:js|css)`,
  String.raw`part\d{1,4}\.(?:rar|exe)`,
  String.raw`(?:tar\.)?(?:7z|zip|rar|tar|tgz|${COMPRESSION})\.(?:\d{3}|gpg|pgp|age|enc|asc|sig)`,
  'x_[tb]|xm[tp]_(?:txt|bin)|kicad_(?:pcb|sch|pro|prl|mod|sym|wks|dru)',
  'sublime-(?:project|workspace|settings|keymap|snippet|syntax|build|package)',
  'code-(?:workspace|snippets|profile)|vbox-(?:extpack|prev)|n-gage',
  '(?:appref|library|search|settingcontent)-ms',
]
const ENDS_SPECIALLY = new RegExp(`\\.(?:${SPECIAL.join('|')})$`, 'i')

/** The extensions that begin with a digit and still count after one, as in `scan2024.7z`. */
const NO_FRACTION =
  /^\.(?:0\d\d|7z(?:ip)?|3(?:d[ms]|dmf|dxml|mf|fr|g[2ap]|gp[2p])|4(?:db|th)|8(?:bf|svx|xp)|1p(?:if|ux)|2(?:da|mg))$/i

/** The extension with its dot, such as `.jpg` or `.tar.gz`, or `''`. A dotfile has none. */
export function extensionOf(file: string): string {
  const last = partBefore(file, file.length)
  const start = file.length - last.length
  if (last !== '' && file.indexOf('.') === start) return last
  const special = ENDS_SPECIALLY.exec(file.slice(1))?.[0]
  if (special !== undefined || !IS_COMPRESSION.test(last)) return special ?? last
  const inner = partBefore(file, start)
  // `shell.php.gz` would run, so its `.php` stays in the base, where it is defused.
  return IS_SCRIPT.test(inner) || !/[a-z]/i.test(inner) ? last : inner + last
}

/** The dot that is nearest before `end`, and what follows it, if that can be an extension. */
function partBefore(file: string, end: number): string {
  let hasLetter = false
  for (let index = end - 1; index > 0 && end - index <= LONGEST_PART + 1; index--) {
    const kind = kindAt(file, index)
    if (kind === DOT) {
      const part = file.slice(index, end)
      const isInNumber = kindAt(file, index - 1) === DIGIT && kindAt(part, 1) === DIGIT
      return (isInNumber ? NO_FRACTION.test(part) : hasLetter || part.length === 4) ? part : ''
    }
    if (kind === LETTER) hasLetter = true
    else if (kind !== DIGIT) break
  }
  return ''
}

/** In lower case, without its dot. */
export function lastPartOf(extension: string): string {
  return extension.slice(extension.lastIndexOf('.') + 1).toLowerCase()
}

/** An extension's media type, or `''`. The first call loads their table. */
export function typeOf(extension: string): string {
  return mimeTypes().lookup(extension) || ''
}

export function isWellKnown(extension: string): boolean {
  return typeOf(lastPartOf(extension)) !== ''
}

/** The extensions that name the same format as this one, which has no dot. The usual one comes first. */
export function aliasesOf(extension: string): string[] {
  return ALIASES.find((group) => group.includes(extension)) ?? [extension]
}

/** What stays of a name when it gets another extension. `Notes.final` only seems to have one of its own. */
export function baseBefore(
  wanted: string,
  { base, extension }: { base: string; extension: string },
): string {
  if (extension.toLowerCase().endsWith(wanted.toLowerCase()))
    return base + extension.slice(0, -wanted.length)
  return isWellKnown(extension) || isActive(extension) ? base : base + extension
}

/** Whether this is a whole extension that people know, of a file that nothing runs. */
export function isHarmless(ending: string, listed?: readonly string[]): boolean {
  if (isActive(ending) || ending === '.') return false
  if (listed?.includes(ending.toLowerCase())) return true
  return extensionOf(`x${ending}`) === ending && ending.slice(1).split('.').every(isWellKnown)
}

/** What a browser or a mail program may put after the extension, such as ` (2)`, or `''`. */
export function copyNumberOf(file: string): string {
  return file.endsWith(')') ? (COPY_NUMBER.exec(file.slice(-40))?.[0] ?? '') : ''
}

/** The width counts the dot. A compound extension gives up its first part before it is cut. */
export function cutExtension(extension: string, width: number): string {
  if (extension.length <= width) return extension
  const last = extension.lastIndexOf('.')
  return width < 2 ? '' : extension.slice(last, last + width)
}

/** Takes the dot from each script extension that has more after it: `a.php.jpg`, `a.asp;.jpg`. */
export function defuseInnerScripts(text: string, separator: string): string {
  return text.replace(SCRIPT_BEFORE_MORE, separator)
}

/** The same for a piece of a name, whose end will not be the name's end. */
export function defuseScripts(piece: string, separator: string): string {
  return piece.includes('.') ? defuseInnerScripts(`${piece}.`, separator).slice(0, -1) : piece
}

/** Keeps a cleaned or cut base from ending in what would pass for an extension, or part of one. */
export function defuseBase(base: string, extension: string, separator: string): string {
  const safe = defuseScripts(base, separator)
  const copy = copyNumberOf(safe + extension)
  const hidden = copy && extensionOf(safe.slice(0, -copy.length))
  const grows = hidden
    ? isHarmless(hidden)
    : extensionOf(safe + extension).length > extension.length
  return grows ? withoutLastDot(safe, separator) : safe
}

/** Takes the dot from an active extension that a cut or a template has left at a name's end. */
export function defuseEnding(name: string, separator: string): string {
  return isActive(name) ? withoutLastDot(name, separator) : name
}

function withoutLastDot(text: string, separator: string): string {
  const dot = text.lastIndexOf('.')
  return dot < 0 ? text : text.slice(0, dot) + separator + text.slice(dot + 1)
}
