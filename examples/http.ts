// A plain http server.   curl -F files=@README.md http://127.0.0.1:3000/upload
import http from 'node:http'
import { createNamer, NameclaimError } from 'nameclaim'
import { receive } from 'nameclaim/form'

const namer = createNamer({ dir: process.env.UPLOAD_DIR ?? 'uploads' })
const options = { fileFields: ['files'], limits: { fileSize: 10 * 2 ** 20, files: 10 } }

async function upload(req: http.IncomingMessage): Promise<[status: number, body: object]> {
  try {
    const { files } = await receive(req, namer, options)
    return [200, { keys: files.map(({ key }) => key) }]
  } catch (error) {
    if (error instanceof NameclaimError && error.expose)
      return [error.status, { error: error.message }]
    console.error(error)
    return [500, { error: 'The server failed.' }]
  }
}

const server = http.createServer((req, res) => {
  void upload(req).then(([status, body]) => {
    res.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body))
  })
})

server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
  console.log(server.address())
})
