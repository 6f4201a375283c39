import express from 'express'
import multer1 from 'multer1'
import { createNamer, memoryStore } from 'nameclaim'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { filesIn, finishedIn, stagedIn } from '../helpers/files.js'
import { END_OF_FORM, openForm, part, post, serve } from '../helpers/http.js'
import { formFaults, serveUploads } from './forms.js'

async function loadUploads(multer) {
  vi.resetModules()
  if (multer) vi.doMock('multer', () => ({ default: multer }))
  onTestFinished(() => vi.doUnmock('multer'))
  return (await import('nameclaim/express')).uploads
}

describe.each([
  ['multer 2', undefined],
  ['multer 1.4.5-lts', multer1],
])('uploads() on %s', (_, multer) => {
  async function setUp(options) {
    const uploads = await loadUploads(multer)
    return serveUploads(express, (defaults) => uploads({ ...defaults, ...options }))
  }
  const byAlbum = { format: '%{album}/%b%[-%i%]%e', values: (req) => req.body }

  formFaults(setUp)

  test('names files, in order, from a field that comes after them', async () => {
    const { dir, url } = await setUp(byAlbum)
    const { request, answer } = openForm(url)
    request.write(
      Buffer.concat([part({ name: 'a.txt', data: '1' }), part({ name: 'a.txt', data: '22' })]),
    )
    await expect.poll(() => stagedIn(dir)).toHaveLength(2)
    expect(finishedIn(dir)).toEqual([])
    request.end(Buffer.concat([part({ field: 'album', data: '../Été' }), END_OF_FORM]))
    expect((await answer).body).toMatchObject([
      { key: 'Ete/a.txt', size: 1 },
      { key: 'Ete/a-1.txt', size: 2 },
    ])
    expect(filesIn(dir)).toEqual(['Ete/a-1.txt', 'Ete/a.txt'])
  })

  test('publishes nothing if a value never comes', async () => {
    const { dir, url } = await setUp(byAlbum)
    expect((await post(url, { name: 'a.txt' })).body.code).toBe('ERR_VALUE_MISSING')
    expect(filesIn(dir)).toEqual([])
  })

  test('refuses an extension before staging, although the values are not there yet', async () => {
    const store = { ...memoryStore(), stage: () => expect.unreachable() }
    const { url } = await setUp({ ...byAlbum, dir: undefined, store, allow: ['png'] })
    expect((await post(url, { name: 'a.exe' })).body.code).toBe('ERR_EXTENSION_NOT_ALLOWED')
  })

  test('has single, fields, any and none, and takes a namer', async () => {
    const uploads = await loadUploads(multer)
    const namer = createNamer({ store: memoryStore(), format: '%{n}_%f' })
    const upload = uploads(namer, { values: (req, file) => ({ n: file.size }) })
    const app = express()
    const answer = (req, res) => res.json({ file: req.file, files: req.files, body: req.body })
    app.post('/single', upload.single('x'), answer)
    app.post('/fields', upload.fields([{ name: 'x' }, { name: 'y' }]), answer)
    app.post('/any', upload.any(), answer)
    app.post('/none', upload.none(), answer)
    const origin = await serve(app)
    const send = async (route, ...parts) => (await post(origin + route, ...parts)).body
    const file = (field, name) => ({ field, name, data: '123' })

    expect(await send('/single', file('x', 'a.txt'))).toMatchObject({ file: { key: '3_a.txt' } })
    expect(await send('/fields', file('y', 'b.txt'), file('x', 'c.txt'))).toMatchObject({
      files: { y: [{ key: '3_b.txt' }], x: [{ key: '3_c.txt' }] },
    })
    expect(await send('/any', file('z', 'd.txt'))).toMatchObject({ files: [{ key: '3_d.txt' }] })
    expect(await send('/none', { field: 'n', data: '1' })).toEqual({ body: { n: '1' } })
    expect((await fetch(`${origin}/any`, { method: 'POST' })).status).toBe(200)
  })
})

test('a charset turns preservePath on, so that no name is cut at a 5c byte', async () => {
  const options = { format: '%F', charset: 'shift_jis' }
  const { uploads } = await import('nameclaim/express')
  const { url } = await serveUploads(express, ({ dir }) => uploads({ dir, ...options }))
  const { body } = await post(url, { name: '\x97\\\x92\xe8.xlsx', encoding: 'latin1' })
  expect(body[0].key).toBe('予定.xlsx')
})
