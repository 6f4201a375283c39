// Koa.   curl -F files=@README.md http://127.0.0.1:3000/upload
import Koa from 'koa'
import { createNamer } from 'nameclaim'
import { receive } from 'nameclaim/form'

const namer = createNamer({ dir: process.env.UPLOAD_DIR ?? 'uploads' })
const options = { fileFields: ['files'], limits: { fileSize: 10 * 2 ** 20, files: 10 } }

// Koa answers a refusal with its status.
const app = new Koa().use(async (ctx) => {
  const { files } = await receive(ctx.req, namer, options)
  ctx.body = { keys: files.map(({ key }) => key) }
})

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
  console.log(server.address())
})
