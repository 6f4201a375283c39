import { NameclaimError } from '../errors.js'
import { SCRIPT } from './active.js'
import { fitsBytes } from './cut.js'
import { defuseBase, defuseInnerScripts, extensionOf } from './extension.js'
import { trimEnd } from './trim.js'

export const MAX_SEGMENT_BYTES = 255

/** The folder in which stores keep what is not a finished file. */
export const PRIVATE_FOLDER = '.nameclaim'

const DEVICE_START = 'con|prn|aux|nul|com|lpt'
export const DEVICE =
  /(?<=^|\/)(?:con|prn|aux|nul|(?:com|lpt)[\d¹²³]|conin\$|conout\$)(?= *(?:[./]|$))/gi
/** Matches all that `finishAnyPath` would change, and little else. */
const MAY_NEED_FINISHING = new RegExp(
  String.raw`^(?:/|$|${DEVICE_START})|/(?:/|$|${DEVICE_START})|[. ](?:/|$)|\\|\.(?:${SCRIPT})[ .;/]`,
  'i',
)
const LEAVES_FOLDER = /^[/\\]|^[a-z]:[/\\]|(?:^|[/\\])\.\.(?:[/\\]|$)|\0|^[./\\]*$/i
const PLAIN_NAME = /^[^./\\:\0][^/\\:\0]*(?:\/[^./\\\0][^/\\\0]*)*$/
const IN_PRIVATE_FOLDER = /(?:^|[/\\])\.nameclaim(?:[/\\]|$)/i

/** Makes a name of what a template has rendered, keeping the promises that concern whole segments. */
export function finishPath(path: string, fallback: string, separator: string): string {
  return MAY_NEED_FINISHING.test(path) ? finishAnyPath(path, fallback, separator) : path
}

export function finishAnyPath(path: string, fallback: string, separator: string): string {
  // Only the template's own text can hold a backslash, and there it means a folder.
  return defuseSegments(tidySegments(path.replaceAll('\\', '/'), fallback), separator)
}

/** Drops empty folders, and the dots and spaces that Windows would drop from a segment's end. */
function tidySegments(path: string, fallback: string): string {
  const segments = path.split('/').map((segment) => trimEnd(segment, '. '))
  const file = segments.pop() || fallback
  return [...segments.filter(Boolean), file].join('/')
}

/** Defuses what harmless pieces can add up to: a device name, or a script that has more after it. */
export function defuseSegments(path: string, separator: string): string {
  const given = defuseInnerScripts(path, separator)
  const defused = given.replace(DEVICE, '$&_')
  if (defused === given || extensionOf(fileOf(given)) !== '') return defused
  // The dot of `com1.5x` was part of a number, and in `com1_.5x` it would begin an extension.
  const file = fileOf(defused)
  return defused.slice(0, defused.length - file.length) + defuseBase(file, '', separator)
}

export function fitsLimits(path: string, maxBytes: number): boolean {
  if (!fitsBytes(path, maxBytes)) return false
  if (fitsBytes(path, MAX_SEGMENT_BYTES)) return true
  return path.split('/').every((segment) => fitsBytes(segment, MAX_SEGMENT_BYTES))
}

export function isPrivate(path: string): boolean {
  return IN_PRIVATE_FOLDER.test(path)
}

/** A name that passes `checkStoredName` and is already a normal path, like nearly all that are given. */
export function isPlainName(name: unknown): boolean {
  return typeof name === 'string' && PLAIN_NAME.test(name)
}

export function isStoredName(name: unknown): name is string {
  return typeof name === 'string' && !LEAVES_FOLDER.test(name) && !isPrivate(name)
}

/** For names that come back from a database or a URL, and must not reach outside the store. */
export function checkStoredName(name: unknown): string {
  if (isStoredName(name)) return name
  throw new NameclaimError(
    'ERR_NAME_INVALID',
    'The name must be a relative path that stays inside the store. Pass it as the namer gave it.',
  )
}

/** The last segment. */
export function fileOf(name: string): string {
  return name.slice(name.lastIndexOf('/') + 1)
}
