import { decodeExtended, parse as parseDisposition } from 'content-disposition'
import { parse as parseType } from 'content-type'
import { NameclaimError, quote } from '../../errors.js'

/** What the headers of one part say. Its names are still bytes, one in each character. */
export interface PartHead {
  field: string
  /** Only a file has one, even if it is empty. */
  filename: string | undefined
  type: string | undefined
  charset: string | undefined
}

const HEADER = /^([!-9;-~]+):(.*)$/s
const LINE_END = /\r\n(?![ \t])/
// Browsers write a quote as %22, and a backslash as it is. Go and older clients write \".
const ESCAPED_QUOTE = /\\"(?![ \t]*(?:;|$))/g

export function formError(problem: string, cause?: unknown): NameclaimError {
  return new NameclaimError('ERR_FORM', problem, { cause })
}

export function boundaryOf(contentType: string | null | undefined): string {
  const { type, parameters } = parseType(contentType ?? '')
  if (type !== 'multipart/form-data') {
    const given = type ? `its Content-Type is ${quote(type)}` : 'it has no Content-Type'
    throw formError(`The request is no multipart form: ${given}. Send multipart/form-data.`)
  }
  if (/^[ -~]{1,256}$/.test(parameters.boundary ?? '')) return parameters.boundary as string
  throw formError(
    "The form's Content-Type has no valid boundary. With FormData, let the client set that header.",
  )
}

export function readHead(lines: string): PartHead {
  const headers = new Map<string, string>()
  for (const line of lines.split(LINE_END)) {
    const [, name, value] = HEADER.exec(line.replaceAll('\r\n', '')) ?? []
    if (name === undefined || value === undefined) {
      throw formError(`The form is malformed: ${quote(line)} is no header of a part.`)
    }
    if (!headers.has(name.toLowerCase())) headers.set(name.toLowerCase(), value)
  }

  const disposition = (headers.get('content-disposition') ?? '').replace(ESCAPED_QUOTE, '%22')
  const { type, parameters } = parseDisposition(disposition, { multipart: true, extended: false })
  const { name: field, filename, 'filename*': extended } = parameters
  if (type !== 'form-data' || field === undefined) {
    throw formError('The form is malformed: a part has no Content-Disposition with a field name.')
  }
  if (
    filename === undefined &&
    /;[ \t]*filename="[^"]*$/i.test(disposition.replace(/="[^"]*"/g, ''))
  ) {
    throw formError("The form is malformed: a file's name lacks its closing quote.")
  }
  if (/base64|quoted-printable/i.test(headers.get('content-transfer-encoding') ?? '')) {
    throw formError(
      'A part of the form has a Content-Transfer-Encoding. Send its bytes as they are.',
    )
  }
  const content = parseType(headers.get('content-type') ?? '')
  return {
    field,
    filename: asBytes(extended && decodeExtended(extended)) ?? filename ?? extended,
    type: content.type || undefined,
    charset: content.parameters.charset,
  }
}

function asBytes(text: string | undefined): string | undefined {
  return text ? Buffer.from(text).toString('latin1') : undefined
}
