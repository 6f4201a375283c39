// Resumable uploads with tus, at http://127.0.0.1:3000/files. Give the name as the metadata `filename`.
// tus's own locks hold within one process, so run one.
import fs from 'node:fs'
import { FileStore } from '@tus/file-store'
import { Server } from '@tus/server'
import { createNamer, NameclaimError } from 'nameclaim'
import { createInbox } from 'nameclaim/inbox'

const MAX_SIZE = 2 ** 30
const LIFETIME = 24 * 60 * 60_000

const dir = process.env.UPLOAD_DIR ?? 'uploads'
const namer = createNamer({ dir, allow: ['mp4', 'pdf', 'txt'], checkContent: true })
const inbox = createInbox(namer, { maxSize: MAX_SIZE, lifetime: LIFETIME })
const datastore = new FileStore({ directory: process.env.TUS_DIR ?? `${dir}-partial` })

/**
 * The ticket is noted with the upload, so a second call keeps the same file. tus's own file is
 * copied and stays: if it were gone, a client that missed the last answer would send it all again.
 */
async function keep(id: string): Promise<string> {
  const upload = await datastore.getUpload(id)
  let ticket = upload.metadata?.ticket
  if (!ticket) {
    const bytes = fs.createReadStream(upload.storage?.path ?? '')
    ticket = (await inbox.put(upload.metadata?.filename ?? '', bytes)).ticket
    upload.metadata = { ...upload.metadata, ticket }
    await datastore.configstore.set(id, upload)
  }
  // Store the name in your database here, under the upload's id.
  return (await inbox.keep(ticket)).name
}

const keeping = new Map<string, Promise<string>>()

function finish(id: string): Promise<string> {
  const name = keeping.get(id) ?? keep(id).finally(() => keeping.delete(id))
  keeping.set(id, name)
  return name
}

const tus = new Server({
  path: '/files',
  datastore,
  maxSize: MAX_SIZE,
  exposedHeaders: ['Upload-Key'],
  // The client's other metadata is dropped, so that it can't bring a ticket of its own.
  onUploadCreate: (_req, { metadata }) =>
    Promise.resolve({ metadata: { filename: metadata?.filename ?? '' } }),
  onUploadFinish: async (_req, { id }) => ({ headers: { 'Upload-Key': await finish(id) } }),

  async onIncomingRequest({ method }, id) {
    // By default tus serves every upload to whoever has its URL.
    if (method === 'GET')
      throw Object.assign(new Error(), { status_code: 405, body: 'Not served.' })
    // After an error or a crash a client asks how far it got, and takes "all of it" for success.
    const upload = method === 'HEAD' ? await datastore.getUpload(id) : undefined
    if (upload && upload.offset === upload.size) await finish(id)
  },

  onResponseError(_req, error) {
    // A client retries after 409 and after 500, and reports any other status.
    if (error instanceof NameclaimError && error.expose) {
      return { status_code: error.status === 409 ? 422 : error.status, body: error.message }
    }
    if ('status_code' in error) return undefined
    console.error(error)
    return { status_code: 500, body: 'The server failed.' }
  },
})

async function sweep(): Promise<void> {
  for (const id of (await datastore.configstore.list?.()) ?? []) {
    const created = Date.parse((await datastore.configstore.get(id))?.creation_date ?? '')
    if (created < Date.now() - LIFETIME) await datastore.remove(id)
  }
  await namer.sweep()
}
setInterval(() => void sweep().catch(console.error), 60 * 60_000).unref()

const server = tus.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
  console.log(server.address())
})
