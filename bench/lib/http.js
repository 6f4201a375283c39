// A load generator on bare sockets, light enough to leave the cores to the server.
import { once } from 'node:events'
import net from 'node:net'

const BOUNDARY = '----WebKitFormBoundaryx7Kq2LmA9fT3vZpB'
export const FORM_TYPE = `multipart/form-data; boundary=${BOUNDARY}`

/** The bytes before and after a file's content, in a form. */
export function formAround(name) {
  const opening = Buffer.from(
    `--${BOUNDARY}\r\nContent-Disposition: form-data; name="file"; filename="${name}"\r\n` +
      'Content-Type: application/octet-stream\r\n\r\n',
  )
  return { opening, tail: Buffer.from(`\r\n--${BOUNDARY}--\r\n`) }
}

export const requestHead = (length) =>
  Buffer.from(
    `POST / HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: ${FORM_TYPE}\r\nContent-Length: ${length}\r\n\r\n`,
  )

/** The bytes before and after a file's content, in a request that uploads it. */
export function envelope(name, size) {
  const { opening, tail } = formAround(name)
  return { head: Buffer.concat([requestHead(opening.length + size + tail.length), opening]), tail }
}

export async function connect(port) {
  const socket = net.connect({ port, host: '127.0.0.1', noDelay: true })
  await once(socket, 'connect')
  return socket
}

/** Sends a request that is ready. The servers answer 204, so an answer is one short piece. */
export function send(socket, pieces) {
  return new Promise((resolve, reject) => {
    socket.once('data', (answer) => {
      if (answer.toString('latin1', 9, 12) === '204') resolve()
      else reject(new Error(`Upload failed:\n${answer}`))
    })
    socket.cork()
    for (const piece of pieces) socket.write(piece)
    socket.uncork()
  })
}

/** The request for one file, whose content is these pieces. */
export function request(name, pieces) {
  const { head, tail } = envelope(
    name,
    pieces.reduce((size, { length }) => size + length, 0),
  )
  return [head, ...pieces, tail]
}

export const upload = (socket, name, content, times = 1) =>
  send(socket, request(name, Array(times).fill(content)))
