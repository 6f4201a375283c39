import { mimeTypes } from '#on-demand'
import { NameclaimError } from '../errors.js'
import { lastPartOf, typeOf } from '../name/extension.js'
import { describeMismatch } from './describe.js'
import { signaturesOf } from './families.js'
import { TEXT_SIGNATURES, type Signature } from './sniff.js'

const TEXT_TYPE = /^text\/|[/+](?:xml|json|javascript|toml|sql|x-sh|x-tex|x-subrip|x-httpd-php)$/
/** Text formats for which mime-types has no type, or another format's. */
const MORE_TEXT = new Set('py rb go rs cs kt swift tsx bat ps1 cfg env'.split(' '))

const CHECK_THE_FILE = 'Check that it opens on your device, and send it again.'

/** Refuses bytes that aren't what the extension says. An unknown extension says nothing. */
export function checkContent(extension: string, signature: Signature): void {
  const claimed = lastPartOf(extension)
  if (claimed === '' || matches(claimed, signature)) return
  const advice = signature.ext === '' ? CHECK_THE_FILE : 'Check that you chose the right file.'
  const message = `${describeMismatch(extension, signature)} ${advice}`
  throw new NameclaimError('ERR_CONTENT_MISMATCH', message)
}

/** Whether a declared media type is that of a known format which is no text. */
export function isBinaryType(type: string): boolean {
  if (TEXT_TYPE.test(type) || /^(?:message|multipart)\/|octet-stream$|[/+]yaml$/.test(type))
    return false
  return (
    /^(?:image|audio|video|font)\//.test(type) ||
    Boolean(mimeTypes().extension(type) && !mimeTypes().charset(type))
  )
}

export function matches(extension: string, { ext, likely }: Signature): boolean {
  const wanted = signaturesOf(extension)
  if (wanted.length > 0) return wanted.includes(ext) || extension === likely
  if (ext === '' || ext === extension || TEXT_SIGNATURES.has(ext)) return true
  return !MORE_TEXT.has(extension) && !TEXT_TYPE.test(typeOf(extension))
}
