import { once } from 'node:events'
import http from 'node:http'
import net from 'node:net'
import { onTestFinished } from 'vitest'

export const BOUNDARY = 'test-boundary-7MA4YWxk'
export const HEADERS = { 'content-type': `multipart/form-data; boundary=${BOUNDARY}` }

const usedPorts = new Set()

/**
 * Serves a request handler on loopback until the test ends. No port is used twice, because a client's
 * pool may still hold a dead connection to the server that had it before.
 */
export async function serve(handler) {
  const server = http.createServer(handler).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  const { port } = server.address()
  if (usedPorts.has(port)) return serve(handler)
  usedPorts.add(port)
  return `http://127.0.0.1:${port}`
}

/** One part of a form, as a browser writes it. With a name it is a file. */
export function part({
  field = 'files',
  name,
  type = 'application/octet-stream',
  data = '',
  encoding,
}) {
  const file = name === undefined ? '' : `; filename="${name}"\r\nContent-Type: ${type}`
  const head = `--${BOUNDARY}\r\nContent-Disposition: form-data; name="${field}"${file}\r\n\r\n`
  return Buffer.concat([Buffer.from(head, encoding), Buffer.from(data), Buffer.from('\r\n')])
}

export const END_OF_FORM = Buffer.from(`--${BOUNDARY}--\r\n`)

/** A form that the test writes piece by piece, or breaks off. */
export function openForm(url) {
  const request = http.request(url, { method: 'POST', headers: HEADERS })
  const answer = new Promise((resolve, reject) => {
    request.on('error', reject).on('response', (response) => {
      response.toArray().then((chunks) => {
        const text = Buffer.concat(chunks).toString()
        const isJson = /json/.test(response.headers['content-type'])
        resolve({ status: response.statusCode, body: isJson ? JSON.parse(text) : text })
      }, reject)
    })
  })
  answer.catch(() => {})
  return { request, answer }
}

export function post(url, ...parts) {
  const { request, answer } = openForm(url)
  request.end(formOf(...parts))
  return answer
}

export const formOf = (...parts) => Buffer.concat([...parts.map(part), END_OF_FORM])

/** A web Request whose body is these chunks. */
export function requestOf(chunks, init) {
  const body = ReadableStream.from(Buffer.isBuffer(chunks) ? [chunks] : chunks)
  return new Request('http://127.0.0.1/', {
    method: 'POST',
    headers: HEADERS,
    body,
    duplex: 'half',
    ...init,
  })
}

/** Like a browser or Python's urllib, reads the answer only after sending everything. Gives its status. */
export async function sendBlindly(url, body, connection = 'keep-alive') {
  const { port, pathname } = new URL(url)
  const socket = net.connect({ port, host: '127.0.0.1', allowHalfOpen: true }).pause()
  onTestFinished(() => socket.destroy())
  socket.write(
    `POST ${pathname} HTTP/1.1\r\nHost: 127.0.0.1:${port}\r\nConnection: ${connection}\r\n` +
      `Content-Type: ${HEADERS['content-type']}\r\nContent-Length: ${body.length}\r\n\r\n`,
  )
  await new Promise((resolve, reject) => {
    socket.on('error', reject).write(body, (error) => (error ? reject(error) : resolve()))
  })
  const [answer] = await once(socket.resume(), 'data')
  return Number(answer.toString('latin1', 9, 12))
}
