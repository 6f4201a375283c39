// A plain http server with the callback form.   curl -T README.md http://127.0.0.1:3000/
// The name is claimed first and then filled, so a reader can see the file half written.
// `namer.save(name, req, { maxSize })` avoids that.
import fs from 'node:fs'
import http from 'node:http'
import { pipeline } from 'node:stream'
import { createNamer, NameclaimError } from 'nameclaim'

const MAX_BYTES = 10 * 2 ** 20
const namer = createNamer({ dir: process.env.UPLOAD_DIR ?? 'uploads' })

function answer(res: http.ServerResponse, status: number, body: object): void {
  res.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body))
}

function fill(key: string, req: http.IncomingMessage, res: http.ServerResponse): void {
  // 'r+' writes into the placeholder, and never creates a file of its own.
  pipeline(req, fs.createWriteStream(namer.path(key), { flags: 'r+' }), (error) => {
    if (error) namer.release(key).catch(console.error)
    answer(res, error ? 500 : 200, error ? { error: error.code } : { keys: [key] })
  })
}

const server = http.createServer((req, res) => {
  if (req.method !== 'PUT') answer(res, 405, { error: 'Use PUT.' })
  else if (!(Number(req.headers['content-length']) <= MAX_BYTES)) {
    answer(res, 413, { error: `Send a Content-Length of at most ${MAX_BYTES}.` })
  } else {
    // The namer drops the folders and undoes the percent-encoding.
    namer(req.url?.split('?')[0], (error, key) => {
      if (!error) fill(key, req, res)
      else if (error instanceof NameclaimError) answer(res, error.status, { error: error.code })
      else answer(res, 500, { error: 'The server failed.' })
    })
  }
})

server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
  console.log(server.address())
})
