import type { Server } from 'node:http'
import type { Socket } from 'node:net'

/**
 * Cuts off a client that has stalled, and no other. By default Node ends every request after five
 * minutes, however steadily its bytes arrive.
 */
export function limitStalls(server: Server, stall: number): void {
  server.requestTimeout = 0
  server.headersTimeout = 60_000
  server.timeout = stall
  server.prependListener('request', (req, res) => {
    res.on('timeout', (socket: Socket) => {
      // Between the last byte and the answer the silence is ours: a slow bucket is taking the files.
      const isPublishing = req.complete && !res.headersSent
      if (!isPublishing) socket.destroy()
    })
  })
}
