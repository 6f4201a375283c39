// A form whose picture goes up ahead of it, as with Dropzone or FilePond.
//   curl -F picture=@cat.jpg http://127.0.0.1:3000/pictures
//   curl -d title=Cat -d ticket=TICKET http://127.0.0.1:3000/posts
import { buffer } from 'node:stream/consumers'
import express, { type Request } from 'express'
import { createNamer } from 'nameclaim'
import { receive } from 'nameclaim/form'
import { createInbox } from 'nameclaim/inbox'
import sharp from 'sharp'

const namer = createNamer({
  dir: process.env.UPLOAD_DIR ?? 'uploads',
  format: '%b%[-%i%]%e',
  allow: ['jpg', 'jpeg', 'png', 'webp'],
  checkContent: true,
})
const inbox = createInbox(namer, { maxSize: 10 * 2 ** 20 })
setInterval(() => void namer.sweep().catch(console.error), 60 * 60_000).unref()

/** A generator runs only when it is read, so a form that is sent twice makes one thumbnail. */
async function* thumbnailOf(ticket: string): AsyncIterable<Uint8Array> {
  const picture = await buffer(await inbox.read(ticket))
  yield await sharp(picture)
    .resize(200, 200, { fit: 'inside' })
    .webp()
    .toBuffer()
    .catch((cause: unknown) => {
      throw Object.assign(new Error('The picture is damaged.', { cause }), { status: 422 })
    })
}

type Post = Record<string, unknown>

const app = express()

app.post('/pictures', async (req, res) => {
  const { files } = await receive(req, inbox, { fileFields: ['picture'], limits: { files: 1 } })
  res.json({ ticket: files[0]?.ticket })
})

app.post(
  '/posts',
  express.urlencoded(),
  async (req: Request<object, object, Post | undefined>, res) => {
    const { title, ticket } = req.body ?? {}
    if (typeof title !== 'string' || title.trim() === '' || typeof ticket !== 'string') {
      // The picture goes on waiting, so the corrected form needn't send it again.
      res.status(422).json({ error: 'Give a title and a picture.' })
      return
    }
    const kept = await inbox.keep(ticket, { siblings: { '-thumb.webp': thumbnailOf(ticket) } })
    res.json({ title, picture: kept.name, thumbnail: kept.siblings['-thumb.webp'].name })
  },
)

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
  console.log(server.address())
})
