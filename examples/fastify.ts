// Fastify.   curl -F files=@README.md http://127.0.0.1:3000/upload
import Fastify from 'fastify'
import { createNamer } from 'nameclaim'
import { receive } from 'nameclaim/form'

const namer = createNamer({ dir: process.env.UPLOAD_DIR ?? 'uploads' })
const options = { fileFields: ['files'], limits: { fileSize: 10 * 2 ** 20, files: 10 } }

const app = Fastify()
// A parser that reads nothing leaves the body to `receive`.
app.addContentTypeParser('multipart/form-data', (_request, _body, done) => done(null))

// Fastify answers a refusal with its status.
app.post('/upload', async (request) => {
  const { files } = await receive(request.raw, namer, options)
  return { keys: files.map(({ key }) => key) }
})

await app.listen({ port: Number(process.env.PORT ?? 3000), host: '127.0.0.1' })
console.log(app.server.address())
