// A client that leaves after its last byte, while its upload is at some later step.
import { getEventListeners, once } from 'node:events'
import http from 'node:http'
import http2 from 'node:http2'
import express from 'express'
import multer from 'multer'
import { createNamer, memoryStore } from 'nameclaim'
import { uploads } from 'nameclaim/express'
import { receive } from 'nameclaim/form'
import { createInbox } from 'nameclaim/inbox'
import { multerStorage } from 'nameclaim/multer'
import { objectStore } from 'nameclaim/store'
import { describe, expect, onTestFinished, test } from 'vitest'
import { mapDriver } from '../../examples/map-driver.ts'
import { range } from '../helpers/common.js'
import { formOf, HEADERS, openForm, serve } from '../helpers/http.js'

const FORM = formOf({ name: 'a', data: 'mine' })
const never = () => new Promise(() => {})

const byMulter = (make) => (req, res, namer, values) =>
  new Promise((resolve, reject) =>
    make(namer, { values }).any()(req, res, (error) => (error ? reject(error) : resolve())),
  )
const FORM_ROADS = {
  receive: (req, _, namer, values) => receive(req, namer, { values }),
  'the engine': byMulter((namer, options) => multer({ storage: multerStorage(namer, options) })),
  'uploads()': byMulter(uploads),
}
const ROADS = {
  ...FORM_ROADS,
  save: (req, _, namer) => namer.save('a', req),
  put: (req, _, namer) => createInbox(namer).put('a', req),
}

/** Sends a whole form, and leaves when `upload` calls `reached`. Gives how the upload has ended. */
async function leaveWhenReached(upload) {
  const seen = {}
  const url = await serve(
    express().use((req, res) => {
      function reached() {
        request.destroy()
        return once(req.socket, 'close')
      }
      upload(req, res, reached).then(
        () => (seen.outcome = 'stored'),
        (error) => (seen.outcome = error.code),
      )
    }),
  )
  const { request } = openForm(url)
  request.end(FORM)
  await expect.poll(() => seen.outcome, { timeout: 4000 }).toBeDefined()
  return seen.outcome
}

describe.each(Object.entries(ROADS))('through %s', (name, road) => {
  test('a request that the bucket swallows is cut off', async () => {
    const signals = []
    const outcome = await leaveWhenReached((req, res, reached) => {
      function create(key, bytes, { signal }) {
        signals.push(signal)
        void reached()
        return once(signal, 'abort').then(() => signal.throwIfAborted())
      }
      const store = objectStore({ ...mapDriver(), create }, { probe: false })
      return road(req, res, createNamer({ store }))
    })
    expect([outcome, signals.map(({ aborted }) => aborted)]).toEqual(['ECONNABORTED', [true]])
  })

  // `put` claims no name, so it calls neither hook.
  test.each(name === 'put' ? [] : ['exists', 'touch'])('%s is not waited for', async (hook) => {
    const store = memoryStore()
    const outcome = await leaveWhenReached((req, res, reached) =>
      road(req, res, createNamer({ store, [hook]: () => reached().then(never) })),
    )
    expect([outcome, store.files.size]).toEqual(['ECONNABORTED', 0])
  })
})

describe.each(Object.entries(FORM_ROADS))('while values runs, through %s', (_, road) => {
  test.each([
    ['answers', () => ({})],
    ['hangs', never],
  ])('and then %s, nothing is stored', async (_, then) => {
    const store = memoryStore()
    const outcome = await leaveWhenReached((req, res, reached) =>
      road(req, res, createNamer({ store }), () => reached().then(then)),
    )
    expect([outcome, store.files.size]).toEqual(['ECONNABORTED', 0])
  })
})

test('a client that has had its answer may close, and its upload is stored', async () => {
  let saving
  const url = await serve((req, res) => {
    const closed = once(req.socket, 'close')
    const exists = () => (res.writeHead(202).end(), closed.then(() => false))
    saving = createNamer({ store: memoryStore(), format: '%f', exists }).save('a', req)
  })
  const request = http.request(url, { method: 'POST', headers: HEADERS, agent: false }).end('mine')
  ;(await once(request, 'response'))[0].resume()
  expect(await saving).toMatchObject({ name: 'a', size: 4 })
})

test.each([
  [202, 'a'],
  [503, 'ECONNABORTED'],
])('over HTTP/2, an upload that was answered with %i ends as %s', async (status, outcome) => {
  let saving
  const server = http2.createServer((req, res) => {
    const closed = once(req.stream, 'close')
    const exists = () => (res.writeHead(status).end(), closed.then(() => false))
    const namer = createNamer({ store: memoryStore(), format: '%f', exists })
    saving = namer.save('a', req).then(
      ({ name }) => name,
      ({ code }) => code,
    )
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const session = http2.connect(`http://127.0.0.1:${server.address().port}`)
  onTestFinished(() => (session.destroy(), void server.close()))
  await once(session.request({ ':method': 'POST' }).end('mine').resume(), 'close')
  expect(await saving).toBe(outcome)
})

test("a call leaves no listener on its caller's signal", async () => {
  const { signal } = new AbortController()
  const namer = createNamer({ store: objectStore(mapDriver()) })
  const saved = await Promise.all(range(12).map(() => namer.save('a', 'mine', { signal })))
  await (await namer.read(saved[0].name, { signal })).toArray()
  await expect.poll(() => getEventListeners(signal, 'abort'), { timeout: 1000 }).toEqual([])
})
