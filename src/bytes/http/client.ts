// After a request's last byte, no stream reports that its client has left. Only its connection does.
import type { EventEmitter } from 'node:events'
import { hasMethods } from '../../option-checks.js'
import { onEnd } from '../shared-listener.js'
import { isWebRequest } from '../sources.js'

interface Response {
  writableEnded?: boolean
  statusCode?: number
}

interface Connection extends EventEmitter {
  destroyed?: boolean
  /** Over HTTP/1: the response that is next to be sent, or `null` if all have been sent. */
  _httpMessage?: Response | null
  /** Over HTTP/2: whether the stream was closed before its response had ended. */
  aborted?: boolean
  sentHeaders?: { ':status'?: number }
}

interface NodeRequest {
  method?: unknown
  readableEnded?: boolean
  res?: Response
  socket?: Connection
  stream?: Connection
}

/** Calls `leave` if this is a request and its client leaves. Gives a function that ends the watch. */
export function watchClient(request: unknown, leave: () => void): (() => void) | undefined {
  if (typeof (request as NodeRequest | undefined)?.method !== 'string') return undefined
  if (!isWebRequest(request)) return watchConnection(request as NodeRequest, leave)
  const { signal } = request as Partial<Request>
  if (signal?.aborted) leave()
  return signal && onEnd(signal, leave)
}

function watchConnection(request: NodeRequest, leave: () => void): (() => void) | undefined {
  const { stream, socket } = request
  const connection = hasMethods(stream, 'on') ? stream : socket
  if (!connection || !hasMethods(connection, 'on', 'off')) return undefined
  const response = connection === socket ? (request.res ?? socket._httpMessage) : undefined

  // An app may answer first and store afterwards. A client that then closes still wants its upload.
  function wasAccepted(): boolean {
    if (connection === stream)
      return stream?.aborted === false && Number(stream.sentHeaders?.[':status']) < 400
    return (
      response === null || (response?.writableEnded === true && Number(response.statusCode) < 400)
    )
  }
  function onClose(): void {
    if (wasAccepted()) return
    // A body that was cut short fails with its own error, which says more and must come first.
    if (request.readableEnded) leave()
    else setImmediate(leave)
  }
  if (connection.destroyed) onClose()
  return onEnd(connection, onClose)
}
