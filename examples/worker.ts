// Hono on Cloudflare Workers, with an R2 binding.   npx wrangler dev --config examples/wrangler.jsonc
//   curl -F files=@README.md http://127.0.0.1:8787/upload
import type { R2Bucket } from '@cloudflare/workers-types'
import { Hono } from 'hono'
import { createNamer, NameclaimError, type Namer } from 'nameclaim'
import { receive } from 'nameclaim/form'
import { r2Store } from 'nameclaim/r2'
import { serve } from 'nameclaim/serve'

interface Env {
  UPLOADS: R2Bucket
}

const namerOf = (env: Env): Namer =>
  createNamer({ store: r2Store({ bucket: env.UPLOADS, prefix: 'uploads/' }) })
const options = { fileFields: ['files'], limits: { fileSize: 100 * 2 ** 20, files: 10 } }

const app = new Hono<{ Bindings: Env }>()

app.post('/upload', async (c) => {
  const receiving = receive(c.req.raw, namerOf(c.env), options)
  // A Worker is stopped when its client leaves. This gives the upload time to clean up.
  c.executionCtx.waitUntil(Promise.allSettled([receiving]))
  const { files } = await receiving
  return c.json({ keys: files.map(({ key }) => key) })
})

// Check here that the file is this user's.
app.get('/files/:key{.+}', (c) => serve(c.req.raw, namerOf(c.env), c.req.param('key')))

app.onError((error, c) => {
  if (error instanceof NameclaimError && error.expose) {
    return Response.json({ error: error.message }, { status: error.status })
  }
  console.error(error)
  return c.json({ error: 'The server failed.' }, 500)
})

export default {
  fetch: app.fetch,
  // The trigger in wrangler.jsonc calls this. It removes what stopped requests have left.
  async scheduled(_controller: unknown, env: Env) {
    await namerOf(env).sweep()
  },
}
