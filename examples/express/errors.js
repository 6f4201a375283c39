import { STATUS_CODES } from 'node:http'
import multer from 'multer'
import { NameclaimError } from 'nameclaim'

// What busboy and multer throw for a form that is broken or cut off. These have no code.
const BROKEN_FORM =
  /^(?:Multipart:|Malformed|Unexpected end of|Unsupported content|Request (?:abo|clo))/

/** An error whose message is meant for the visitor. */
export class Refusal extends Error {
  constructor(status, code, message) {
    super(message)
    Object.assign(this, { status, code })
  }
}

/** Answers every error as JSON. The system's messages hold paths, so they go only to the log. */
export function errorsAsJson(limits) {
  return (error, req, res, next) => {
    if (res.headersSent) return next(error)
    const { status, code, message } = explain(error, limits)
    if (status >= 500) console.error(error)
    res.removeHeader('Content-Disposition')
    res.status(status).type('json').json({ error: { code, message } })
  }
}

function explain(error, limits) {
  const { code, message } = error
  if (code === 'LIMIT_FILE_SIZE') {
    return new Refusal(413, code, `The file is larger than ${limits.fileSize / 2 ** 20} MiB.`)
  }
  if (code === 'LIMIT_FILE_COUNT') {
    return new Refusal(413, code, `Send at most ${limits.files} files at a time.`)
  }
  if (code === 'LIMIT_UNEXPECTED_FILE') {
    return new Refusal(400, code, 'Send files in the field "files".')
  }
  if (error instanceof NameclaimError || error instanceof Refusal) return error
  if (error instanceof multer.MulterError) return new Refusal(400, code, `${message}.`)
  if (BROKEN_FORM.test(message) || (code === 'ECONNRESET' && message === 'aborted')) {
    return new Refusal(400, 'BROKEN_FORM', 'The form is malformed or incomplete.')
  }
  if (code === 'ENOSPC' || code === 'EDQUOT') {
    return new Refusal(507, code, 'The server has no room for the file.')
  }
  if (error.status >= 400 && error.status < 500) {
    const words = STATUS_CODES[error.status]
    return new Refusal(error.status, words.toUpperCase().replaceAll(' ', '_'), `${words}.`)
  }
  return new Refusal(500, code ?? 'INTERNAL', 'The server failed. Its log says why.')
}
