import { getEventListeners } from 'node:events'
import fs from 'node:fs'
import path from 'node:path'
import { PassThrough, Readable } from 'node:stream'
import { createNamer, memoryStore } from 'nameclaim'
import { expect, test } from 'vitest'
import { stalledData, withCode } from '../helpers/common.js'
import {
  contentsOf,
  filesIn,
  finishedIn,
  openFilesIn,
  scratch,
  stagedIn,
  write,
} from '../helpers/files.js'
import { serve } from '../helpers/http.js'

function setUp(options) {
  const dir = scratch()
  return { dir, namer: createNamer({ dir, format: '%f', ...options }) }
}

async function* oneBufferReused() {
  const buffer = Buffer.alloc(1)
  for (const byte of Buffer.from('héllo')) yield buffer.fill(byte)
}

test.each(
  Object.entries({
    'a string': () => 'héllo',
    'a view into a larger buffer': () => new TextEncoder().encode('..héllo..').subarray(2, 8),
    'an ArrayBuffer': () => new TextEncoder().encode('héllo').buffer,
    'a Node stream': () => Readable.from(['hé', Buffer.from('llo')]),
    'a stream with an encoding': () => new PassThrough().end('héllo').setEncoding('hex'),
    'a web stream': () => new Response('héllo').body,
    'a Blob': () => new Blob(['hé', 'llo']),
    'a generator that reuses its buffer': oneBufferReused,
  }),
)('saves %s', async (_, data) => {
  const { dir, namer } = setUp()
  expect(await namer.save('a.txt', data())).toEqual({
    name: 'a.txt',
    path: path.join(dir, 'a.txt'),
    size: 6,
    fingerprint: expect.any(String),
    displayName: 'a.txt',
    type: 'text/plain',
  })
  expect(contentsOf(dir)).toEqual({ 'a.txt': 'héllo' })
})

test('saves a File under its own name', async () => {
  const { namer } = setUp({ format: '%{v}/%f' })
  const saved = await namer.save(new File(['x'], 'é.txt'), { values: { v: 1 } })
  expect(saved).toMatchObject({ name: '1/e.txt', size: 1 })
})

test('a file has its name only when it is complete', async () => {
  const { dir, namer } = setUp()
  const { data, resume } = stalledData()
  const saving = namer.save('a.txt', data)
  await expect.poll(() => Object.values(contentsOf(dir))).toEqual(['first'])
  expect(finishedIn(dir)).toEqual([])
  resume()
  await saving
  expect(contentsOf(dir)).toEqual({ 'a.txt': 'firstrest' })
})

test('a source is read no faster than it is written', async () => {
  const { dir, namer } = setUp()
  const chunk = Buffer.alloc(256 * 1024)
  let furthestAhead = 0
  function* chunks() {
    for (let given = 0; given < 64 * 2 ** 20; given += chunk.length) {
      const [staged] = stagedIn(dir)
      const written = staged ? fs.statSync(path.join(dir, staged)).size : 0
      furthestAhead = Math.max(furthestAhead, given - written)
      yield chunk
    }
  }
  await namer.save('a.bin', Readable.from(chunks(), { objectMode: false }))
  expect(furthestAhead).toBeLessThan(8 * 2 ** 20)
})

test('a source that fails or is destroyed leaves nothing', async () => {
  const { dir, namer } = setUp()
  for (const error of [new Error('source failed'), undefined]) {
    const source = new PassThrough()
    const saving = namer.save('a.txt', source)
    source.write('half')
    await expect.poll(() => stagedIn(dir)).toHaveLength(1)
    source.destroy(error)
    await expect(saving).rejects.toThrow(error ?? 'Premature close')
    expect([filesIn(dir), openFilesIn(dir)]).toEqual([[], []])
  }
  const missing = fs.createReadStream(path.join(dir, 'missing'))
  await expect(namer.save('a.txt', missing)).rejects.toThrow(withCode('ENOENT'))
})

test.each(
  Object.entries({
    generator: () => stalledData().data,
    'Node stream': () => new PassThrough(),
    'web stream': () => new ReadableStream(),
  }),
)('a signal stops a save whose %s has stalled', async (_, data) => {
  const { dir, namer } = setUp()
  const controller = new AbortController()
  const saving = namer.save('a.txt', data(), { signal: controller.signal })
  await expect.poll(() => stagedIn(dir)).toHaveLength(1)
  controller.abort()
  await expect(saving).rejects.toMatchObject({ name: 'AbortError' })
  expect([filesIn(dir), openFilesIn(dir)]).toEqual([[], []])
  expect(getEventListeners(controller.signal, 'abort')).toEqual([])
})

test('a signal counts before the first byte and after the last', async () => {
  const controller = new AbortController()
  const { dir, namer } = setUp({ exists: () => controller.abort(new Error('too late')) })
  for (let round = 0; round < 2; round++) {
    await expect(namer.save('a.txt', 'x', { signal: controller.signal })).rejects.toThrow(
      'too late',
    )
    expect(filesIn(dir)).toEqual([])
  }
})

test('a signal ends a save whose hook never answers', async () => {
  const { namer } = setUp({ exists: () => new Promise(() => {}) })
  await expect(namer.save('a.txt', 'x', { signal: AbortSignal.timeout(50) })).rejects.toThrow(
    /timeout/,
  )
})

test('a refused name stages nothing and closes its source', async () => {
  const stage = () => expect.unreachable()
  const namer = createNamer({ store: { ...memoryStore(), stage }, allow: ['png'] })
  const dir = scratch()
  const source = fs.createReadStream(write(dir, 'a.exe', Buffer.alloc(2 ** 20)))
  await expect(namer.save('a.exe', source)).rejects.toThrow(withCode('ERR_EXTENSION_NOT_ALLOWED'))
  await expect.poll(() => source.closed).toBe(true)
})

test('a request that is refused can still be answered', async () => {
  const { namer } = setUp({ allow: ['png'] })
  const origin = await serve((req, res) =>
    namer.save('a.exe', req).catch((error) => res.writeHead(error.status).end()),
  )
  expect((await fetch(origin, { method: 'PUT', body: Buffer.alloc(2 ** 20) })).status).toBe(415)
})

test('what is no data, or is already read, is refused rather than stored empty', async () => {
  const { dir, namer } = setUp()
  const spent = Readable.from(['x'])
  await spent.toArray()
  for (const data of [undefined, 42, {}, spent, Readable.from([{}])]) {
    await expect(namer.save('a.txt', data)).rejects.toThrow(withCode('ERR_OPTION'))
  }
  expect(filesIn(dir)).toEqual([])
})
