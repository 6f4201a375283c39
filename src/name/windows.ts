import { NameclaimError } from '../errors.js'
import { DEVICE } from './segments.js'

/** After a colon, the rest of a name would be a hidden stream of another file. */
export const FORBIDDEN_ON_WINDOWS = /[<>:"|?*\0-\x1f]/

// Windows drops dots and spaces from a segment's end, and knows `.nameclaim` by a short name too.
const OTHER_SPELLING = /(?: |[^/]\.|(?:^|\/)namecl~\d+)(?:\/|$)/i

/** On Windows, refuses a stored name that would reach something other than the file that it spells. */
export function checkOnWindows(name: string): string {
  if (process.platform !== 'win32') return name
  const path = name.replaceAll('\\', '/')
  if (!FORBIDDEN_ON_WINDOWS.test(path) && !OTHER_SPELLING.test(path) && path.search(DEVICE) < 0)
    return name
  throw new NameclaimError(
    'ERR_NAME_INVALID',
    'On Windows, a name can hold none of < > : " | ? *, and no part of it can be a device ' +
      'or end in a dot or a space.',
  )
}
