import fs from 'node:fs'
import sharp from 'sharp'
import { Upload } from 'tus-js-client'
import { describe, expect, test } from 'vitest'
import { freePort } from '../../scripts/ceph.js'
import { range } from '../helpers/common.js'
import { finishedIn, read, scratch, write } from '../helpers/files.js'
import { post } from '../helpers/http.js'
import { startExample } from '../helpers/processes.js'

test('upload-first.ts keeps a picture and its thumbnail once the form is valid', async () => {
  const dir = scratch()
  const { origin } = await startExample('upload-first.ts', { UPLOAD_DIR: dir })
  const create = { width: 800, height: 400, channels: 3, background: 'teal' }
  const picture = await sharp({ create }).png().toBuffer()
  const upload = async (data) =>
    (await post(`${origin}/pictures`, { field: 'picture', name: 'Mön.png', data })).body
  const submit = (fields) =>
    fetch(`${origin}/posts`, { method: 'POST', body: new URLSearchParams(fields) })

  const { ticket } = await upload(picture)
  expect((await submit({ ticket, title: ' ' })).status).toBe(422)
  expect((await submit({ ticket: 'guess', title: 'Cat' })).status).toBe(404)
  expect((await submit({ ...(await upload(picture.subarray(0, 99))), title: 'Cat' })).status).toBe(
    422,
  )
  expect(finishedIn(dir)).toEqual([])

  const send = async () => (await submit({ ticket, title: 'Cat' })).json()
  const answers = [...(await Promise.all([send(), send()])), await send()]
  expect(answers).toEqual(
    range(3).map(() => ({ title: 'Cat', picture: 'Mon.png', thumbnail: 'Mon-thumb.webp' })),
  )
  expect(finishedIn(dir)).toEqual(['Mon-thumb.webp', 'Mon.png'])
  expect(await sharp(`${dir}/Mon-thumb.webp`).metadata()).toMatchObject({
    format: 'webp',
    width: 200,
    height: 100,
  })
})

describe('tus.ts', () => {
  const TEXT = 'resumable '.repeat(100_000)

  async function setUp() {
    const [dir, partial] = [scratch(), scratch()]
    const env = { UPLOAD_DIR: dir, TUS_DIR: partial, PORT: await freePort() }
    const start = () => startExample('tus.ts', env)
    const server = await start()
    function upload(filename, options) {
      return new Promise((resolve, reject) => {
        const client = new Upload(Buffer.from(TEXT), {
          endpoint: `${server.origin}/files`,
          metadata: { filename, ticket: 'mine' },
          chunkSize: 300_000,
          retryDelays: [0, 0],
          onSuccess: ({ lastResponse }) =>
            resolve({ url: client.url, key: lastResponse.getHeader('Upload-Key') }),
          onError: (error) => reject(Object.assign(error, { url: client.url })),
          ...options,
        })
        client.start()
      })
    }
    return { dir, partial, server, start, upload }
  }

  test('resumes across a restart, and gives one file however often it finishes', async () => {
    const { dir, server, start, upload } = await setUp()
    const offsets = []
    async function onBeforeRequest(request) {
      if (
        request.getMethod() === 'PATCH' &&
        offsets.push(Number(request.getHeader('Upload-Offset'))) === 3
      )
        await server.kill()
    }
    const { url: uploadUrl } = await upload('é.txt', { onBeforeRequest }).catch((error) => error)
    const second = await start()
    const { key } = await upload('é.txt', { uploadUrl, onBeforeRequest })
    expect(offsets).toEqual([0, 300_000, 600_000, 600_000, 900_000])

    await second.kill()
    await start()
    const headers = {
      'tus-resumable': '1.0.0',
      'upload-offset': TEXT.length,
      'content-type': 'application/offset+octet-stream',
    }
    const again = await Promise.all(
      range(2).map(() => fetch(uploadUrl, { method: 'PATCH', headers, body: '' })),
    )
    expect(again.map((answer) => answer.headers.get('upload-key'))).toEqual([key, key])
    await upload('é.txt', { uploadUrl, onBeforeRequest })
    expect([offsets.length, finishedIn(dir), read(dir, key) === TEXT]).toEqual([5, [key], true])
    expect((await fetch(uploadUrl)).status).toBe(405)
  })

  test.each(['a.exe', 'a.pdf'])('the client hears that %s is refused', async (name) => {
    const { dir, upload } = await setUp()
    await expect(upload(name)).rejects.toThrow(/response code: 415, response text: \w/)
    expect(finishedIn(dir)).toEqual([])
  })

  test('a failure to store is no success, and resuming then stores the file', async () => {
    const { dir, upload } = await setUp()
    const obstacle = write(dir, '.nameclaim')
    const { message, url: uploadUrl } = await upload('a.txt').catch((error) => error)
    expect(message).toContain('response code: 500')
    fs.rmSync(obstacle)
    await upload('a.txt', { uploadUrl })
    expect(finishedIn(dir).map((name) => read(dir, name) === TEXT)).toEqual([true])
  })
})
