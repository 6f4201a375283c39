import type { IncomingMessage } from 'node:http'
import type { Http2ServerRequest } from 'node:http2'
import { isNodeStream, isWebRequest } from '../../bytes/sources.js'
import { describe, optionError } from '../../option-checks.js'
import { boundaryOf, formError } from './part-head.js'

/** A web `Request`, or Node's own over HTTP/1 or HTTP/2. */
export type FormRequest = Request | IncomingMessage | Http2ServerRequest

/** Refuses a request that has no form to give. Otherwise gives the form's boundary. */
export function checkRequest(request: FormRequest): string {
  if (isWebRequest(request)) {
    const boundary = boundaryOf(request.headers.get('content-type'))
    if (request.bodyUsed || request.body?.locked) throw alreadyRead()
    return boundary
  }
  if (!isNodeStream(request) || !('headers' in request)) {
    throw optionError(
      `The request must be a web Request or Node's own, not ${describe(request)}. ` +
        'That is request.raw in Fastify, ctx.req in Koa, and c.req.raw in Hono.',
    )
  }
  const boundary = boundaryOf(request.headers['content-type'])
  if (request.readableEnded || request.readableDidRead) throw alreadyRead()
  return boundary
}

function alreadyRead(): Error {
  return formError("The request's body was already read. Let no other body parser take it first.")
}
