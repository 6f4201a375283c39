// A part's Content-Disposition, as real clients write it. Values are bytes, one in each character.
import { parse } from 'content-disposition'
import { decode } from '../../name/encodings.js'
import { percentDecoded } from '../../name/escapes.js'
import { formError } from './errors.js'

const OPENING = /=[ \t]*"/g
/**
 * Finds the quote that closes a value, by what follows it. A quote inside a value may not be escaped:
 * browsers write it as %22, Go as \", and Guzzle as it is.
 */
const CLOSING =
  /"(?=[ \t]*$|[ \t]*;[ \t;]*(?:$|[\w*-]+[ \t]*(?:=[ \t]*(?:"|[^;"]*(?:;|$))|;|$))|[ \t]+(?:file)?name=)/gi

export function readDisposition(header: string): {
  type: string
  field: string | undefined
  filename: string | undefined
} {
  const { type, parameters } = parse(withQuotesEscaped(header), {
    multipart: true,
    extended: false,
  })
  return { type, field: valueOf(parameters, 'name'), filename: valueOf(parameters, 'filename') }
}

export function asBytes(text: string): string {
  return Buffer.from(text).toString('latin1')
}

function withQuotesEscaped(header: string): string {
  let [escaped, done, mayClose] = ['', 0, true]
  for (OPENING.lastIndex = 0; OPENING.test(header); OPENING.lastIndex = done) {
    const start = (CLOSING.lastIndex = OPENING.lastIndex)
    mayClose &&= CLOSING.test(header)
    const end = mayClose ? CLOSING.lastIndex - 1 : header.indexOf('"', start)
    if (end < 0 && /name\*?\d*\*?[ \t]*=[ \t]*"$/i.test(header.slice(done, start)))
      throw formError('The form is malformed: a name lacks its closing quote.')
    if (end < 0) break
    escaped += `${header.slice(done, start)}${header.slice(start, end).replace(/\\?"/g, '%22')}"`
    done = end + 1
  }
  return escaped + header.slice(done)
}

/** A parameter may be plain, or labelled with a charset, or in numbered pieces of either kind (RFC 2231). */
function valueOf(parameters: Record<string, string | undefined>, name: string): string | undefined {
  const whole = parameters[`${name}*`]
  const pieces = whole === undefined ? [] : [{ text: whole, isEncoded: true }]
  for (let index = 0; whole === undefined; index++) {
    const encoded = parameters[`${name}*${index}*`]
    const text = encoded ?? parameters[`${name}*${index}`]
    if (text === undefined) break
    pieces.push({ text, isEncoded: encoded !== undefined })
  }
  const [first] = pieces
  if (!first) return parameters[name]

  const [label = '', charset] = (first.isEncoded && /^([^']*)'[^']*'/.exec(first.text)) || []
  first.text = first.text.slice(label.length)
  const bytes = pieces
    .map(({ text, isEncoded }) => (isEncoded ? percentDecoded(text) : text))
    .join('')
  const text = charset && decode(Buffer.from(bytes, 'latin1'), charset)
  if (text) return asBytes(text)
  return whole === undefined ? bytes : (parameters[name] ?? bytes)
}
