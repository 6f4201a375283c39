// A name that was given up may be another upload's a moment later, so nothing may go on naming it.
import fs from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import express from 'express'
import multer2 from 'multer'
import multer1 from 'multer1'
import { createNamer, memoryStore } from 'nameclaim'
import { uploads } from 'nameclaim/express'
import { multerStorage } from 'nameclaim/multer'
import { describe, expect, test } from 'vitest'
import { range, withCode } from '../helpers/common.js'
import { contentsOf, filesIn, scratch } from '../helpers/files.js'
import { END_OF_FORM, openForm, part, post, serve } from '../helpers/http.js'

const format = '%b%[-%i%]%e'
const NAMING = ['key', 'path', 'filename', 'destination']
const namesIn = (files) => files.flatMap((file) => NAMING.flatMap((key) => file?.[key] ?? []))
const heldBy = (req) => [req.file, ...Object.values(req.files ?? []).flat()]

describe.each([
  ['multer 2', multer2],
  ['multer 1.4.5-lts', multer1],
])('%s', (_, multer) => {
  describe.each([
    ['single', (upload) => upload.single('files')],
    ['array', (upload) => upload.array('files')],
    ['fields', (upload) => upload.fields([{ name: 'files' }])],
  ])('%s', (_, middleware) => {
    /** Form A has stored a.txt, and is still open. */
    async function setUp() {
      const dir = scratch()
      const requests = []
      const app = express()
      app.use((req, res, next) => next(void requests.push(req)))
      const upload = multer({ storage: multerStorage({ dir, format }) })
      app.post('/', middleware(upload), (req, res) => res.end())
      // eslint-disable-next-line no-unused-vars -- Express knows an error handler by its four parameters
      app.use((error, req, res, next) => {
        for (const file of heldBy(req)) if (file?.path) fs.rmSync(file.path, { force: true })
        res.status(400).end()
      })
      const url = await serve(app)
      const form = openForm(url)
      form.request.write(
        Buffer.concat([{ name: 'a.txt', data: 'A' }, { field: 'note' }].map(part)).subarray(0, -2),
      )
      await expect.poll(() => namesIn(heldBy(requests[0]))).toContain('a.txt')
      return { ...form, dir, url, req: requests[0], handedOut: heldBy(requests[0]) }
    }

    test("a failed form's error handler can't delete the name's next holder", async () => {
      const { request, answer, dir, url, handedOut } = await setUp()
      request.write(Buffer.concat([Buffer.from('\r\n'), part({ field: 'stray', name: 'b.txt' })]))
      await expect.poll(() => filesIn(dir)).toEqual([])
      expect((await post(url, { name: 'a.txt', data: 'B' })).status).toBe(200)
      request.end(END_OF_FORM)
      expect((await answer).status).toBe(400)
      expect(contentsOf(dir)).toEqual({ 'a.txt': 'B' })
      expect(namesIn(handedOut)).toEqual([])
    })

    test('nothing names the file of a client that has left', async () => {
      const { request, dir, req, handedOut } = await setUp()
      request.destroy()
      await expect.poll(() => filesIn(dir)).toEqual([])
      expect(namesIn([...handedOut, ...heldBy(req)])).toEqual([])
    })
  })
})

describe('uploads()', () => {
  async function setUp(store, options) {
    const namer = createNamer({ store, format, ...options })
    const seen = []
    const upload = uploads(namer, { values: (req, file) => (seen.push(file), {}) })
    const app = express()
    app.post('/', upload.array('files'), (req, res) => res.json(req.files.map(({ key }) => key)))
    return { namer, seen, url: await serve(app) }
  }

  /** A store whose earlier files are the slower ones to publish. */
  function slowStore() {
    const store = memoryStore()
    const load = { now: 0, peak: 0 }
    async function stage(bytes) {
      const staged = await store.stage(bytes)
      const delay = 40 - (load.staged = (load.staged ?? 0) + 1)
      async function publish(name) {
        load.peak = Math.max(load.peak, ++load.now)
        await sleep(Math.max(1, delay))
        load.now--
        return staged.publish(name)
      }
      return { ...staged, publish }
    }
    return { ...store, stage, load }
  }

  test('the files that values saw name nothing once the form has failed', async () => {
    const store = slowStore()
    store.claim('taken.txt')
    const { namer, seen, url } = await setUp(store, { format: '%f' })
    const names = ['a.txt', 'b.txt', 'taken.txt', 'c.txt', 'd.txt', 'e.txt']
    expect((await post(url, ...names.map((name) => ({ name })))).status).toBe(409)
    expect([[...store.files.keys()], store.load.now]).toEqual([['taken.txt'], 0])
    expect(seen).toHaveLength(6)
    for (const name of namesIn(seen))
      await expect(namer.release(name)).rejects.toThrow(withCode('ERR_NAME_INVALID'))
  })

  test('publishes a few files at once, and numbers namesakes in form order', async () => {
    const store = slowStore()
    store.claim('n0-1.txt')
    const { url } = await setUp(store)
    const { body } = await post(url, ...range(24).map((n) => ({ name: `n${n % 8}.txt` })))
    const numberOf = (n) => Math.floor(n / 8) + (n > 0 && n % 8 === 0 ? 1 : 0)
    expect(body).toEqual(range(24).map((n) => `n${n % 8}${n < 8 ? '' : `-${numberOf(n)}`}.txt`))
    expect(store.load.peak).toBe(4)
  })
})
