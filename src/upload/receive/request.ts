import type { IncomingMessage } from 'node:http'
import type { Http2ServerRequest } from 'node:http2'
import { parse as parseType } from 'content-type'
import { bodyHeldBy, headersOf, isBlob, isNodeStream, isWebRequest } from '../../bytes/sources.js'
import { quote } from '../../errors.js'
import { isDataUrl } from '../../name/escapes.js'
import { describe, hasMethods, optionError } from '../../option-checks.js'
import { randomMixedCase } from '../../random.js'
import { formError } from './errors.js'
import { checkBoundary } from './part-head.js'

/** A web `Request`, Node's own over HTTP/1 or HTTP/2, or a form that the host has already parsed. */
export type FormRequest = Request | IncomingMessage | Http2ServerRequest | FormData

/** A multipart body, and what its request says of it. */
export interface FormSource {
  data: unknown
  boundary: string
  charset?: string | undefined
  encoding?: string | undefined
  size?: number
}

/** Refuses a request that has no form to give. */
export function sourceOf(request: unknown): FormSource {
  const isStream = isNodeStream(request)
  if (
    !isStream &&
    hasMethods(request, 'getAll', 'append', Symbol.iterator) &&
    !(request instanceof URLSearchParams)
  ) {
    const boundary = randomMixedCase(32)
    return { data: written(request as FormData, boundary), boundary }
  }
  const isHeld = bodyHeldBy(request) !== undefined
  if (!isHeld && !(isStream ? 'headers' in request : isWebRequest(request))) {
    throw optionError(
      `The request must be a web Request, Node's own or a FormData, not ${describe(request)}. ` +
        'That is request.raw in Fastify, ctx.req in Koa, and c.req.raw in Hono.',
    )
  }
  const header = headersOf(request)
  const { type, parameters } = parseType(header('content-type') ?? '')
  if (type !== 'multipart/form-data') {
    const given = type ? `its Content-Type is ${quote(type)}` : 'it has no Content-Type'
    throw formError(`The request is no multipart form: ${given}. Send multipart/form-data.`)
  }
  const boundary = checkBoundary(parameters.boundary)
  if (
    !isHeld &&
    (isStream ? request.readableEnded || request.readableDidRead : wasRead(request as Request))
  )
    throw formError("The request's body was already read. Let no other body parser take it first.")
  const [encoding, size] = [header('content-encoding'), Number(header('content-length'))]
  return { data: request, boundary, charset: parameters.charset, encoding, size }
}

/**
 * Throws if the body is compressed. The first byte decides, since a host may have unpacked the body and
 * left the header.
 */
export function checkUnpacked(
  first: number | undefined,
  { encoding = 'identity' }: FormSource,
): void {
  const isPacked = encoding.toLowerCase() !== 'identity' && first !== 0x2d && first !== 0x0d
  if (!isPacked && first !== 0x1f) return
  throw formError(
    `The form is compressed with ${quote(isPacked ? encoding : 'gzip')}. Send it uncompressed.`,
  )
}

function wasRead({ bodyUsed, body }: Request): boolean {
  return bodyUsed || body?.locked === true
}

/**
 * Writes a `FormData` as a multipart body, so that the same parser gives the same limits and results. A
 * `Response` could do that too, but would change line ends.
 */
async function* written(form: FormData, boundary: string): AsyncIterable<string | Uint8Array> {
  for (const [field, value] of form) {
    const head = `--${boundary}\r\nContent-Disposition: form-data; name*=utf-8''${encodeURIComponent(field)}`
    if (isBlob(value)) {
      // Next.js gives a blank file input as an empty file that is called "undefined".
      const name = value.size === 0 && value.name === 'undefined' ? '' : value.name
      const filename = encodeURIComponent(isDataUrl(name) ? 'data:,' : name)
      yield `${head}; filename*=utf-8''${filename}\r\nContent-Type: ${value.type || 'application/octet-stream'}\r\n\r\n`
      yield* value.stream()
    } else yield `${head}\r\n\r\n${value}`
    yield '\r\n'
  }
  yield `--${boundary}--`
}
