// Many clients read the answer only after they have sent everything, and closing a connection with
// unread bytes resets it. So the rest of a refused request is thrown away as it comes, for a while.
import type { Readable } from 'node:stream'
import { ignoreError } from '../../errors.js'
import { unref } from '../../runtime.js'

const LINGER = 30_000

interface Connection {
  end(): void
  destroySoon(): void
}

interface NodeRequest extends Readable {
  httpVersionMajor?: number
  socket?: Connection | null
  /** Over HTTP/2. Destroying the request would leave this open. */
  stream?: Readable
}

export function dropNodeRequest(request: NodeRequest): void {
  if (request.destroyed) return
  const timer = unref(setTimeout(() => (request.stream ?? request).destroy(), LINGER))
  request.once('close', () => clearTimeout(timer)).resume()

  // After answering `Connection: close`, Node calls `destroySoon` and reads no more. That call is put
  // off until the request has ended.
  const { socket, httpVersionMajor } = request
  if (httpVersionMajor !== 1 || !socket) return
  request.once('end', () => Reflect.deleteProperty(socket, 'destroySoon'))
  socket.destroySoon = () => {
    socket.end()
    request.once('end', () => socket.destroySoon())
  }
}

export async function dropWebRequest(
  { headers }: Request,
  reader: ReadableStreamDefaultReader,
): Promise<void> {
  const timer = unref(setTimeout(() => void reader.cancel().catch(ignoreError), LINGER))
  // A request with neither header came by HTTP/2 or was made in this process, so it needn't be drained.
  if (!headers.has('content-length') && !headers.has('transfer-encoding')) return
  try {
    while (!(await reader.read()).done) await new Promise((resolve) => setImmediate(resolve))
  } finally {
    clearTimeout(timer)
  }
}
