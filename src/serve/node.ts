import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2'
import { Failure } from '../bytes/failure.js'
import { onEnd } from '../bytes/shared-listener.js'
import { ignoreError } from '../errors.js'
import type { Download } from '../stores/download.js'
import type { Answer, Asked } from './answer.js'

export type NodeRequest = IncomingMessage | Http2ServerRequest
export type NodeResponse = ServerResponse | Http2ServerResponse

export async function serveNode(
  req: NodeRequest,
  given: NodeResponse,
  answer: (asked: Asked) => Promise<Answer>,
): Promise<void> {
  const res = given as ServerResponse
  const left = new Failure()
  let isDone = false
  function leave(): void {
    if (!isDone) left.abort(new Error('The response was closed.'))
  }
  // A response that waits behind another on its connection is never told that this has closed.
  const connection = 'stream' in given ? given.stream : req.socket
  if (connection.destroyed) return
  const unwatch = onEnd(connection, leave)
  res.on('close', leave)
  let body: Answer['body']
  try {
    const header = (name: string): string | undefined => req.headers[name]?.toString()
    const { status, headers, ...rest } = await answer({
      method: req.method,
      header,
      signal: left.signal,
    })
    const download = typeof (body = rest.body) === 'object' ? body : undefined
    left.onFail(() => void download?.end())
    // The first bytes are read first, so that a store's failure can still be answered.
    const first = download ? await download.next(Infinity) : (body as string | undefined)
    if (left.happened || res.writableEnded) return
    res.writeHead(status, headers)
    if (download && first)
      await send(first, download, res, left).catch((error: unknown) => res.destroy(error as Error))
    else res.end(first ?? '')
  } catch (error) {
    if (!left.happened) throw error
  } finally {
    isDone = true
    unwatch()
    if (typeof body === 'object') await body.end()
  }
}

/** One chunk is read while another is sent, and no more. */
async function send(
  first: Uint8Array | string,
  download: Download,
  res: ServerResponse,
  left: Failure,
): Promise<void> {
  let resume = ignoreError as () => void
  left.onFail(() => resume())
  let drained: Promise<void> | undefined
  for (let chunk = first; ;) {
    const next = await download.next(Infinity)
    await drained
    // The app may have ended the response, and a write after that is an error that nobody handles.
    if (left.happened || res.writableEnded) return
    if (!next) return void res.end(chunk)
    drained = res.write(chunk)
      ? undefined
      : new Promise((resolve) => res.once('drain', (resume = resolve)))
    chunk = next
  }
}
