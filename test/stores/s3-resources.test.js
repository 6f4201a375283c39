// The sockets and the memory that uploads to a bucket may hold.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import http from 'node:http'
import { PassThrough, Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import multer from 'multer'
import { uploads } from 'nameclaim/express'
import { receive } from 'nameclaim/form'
import { createInbox } from 'nameclaim/inbox'
import { multerStorage } from 'nameclaim/multer'
import { describe, expect, test } from 'vitest'
import { useAzurite } from '../helpers/azure.js'
import { range, sha256 } from '../helpers/common.js'
import { END_OF_FORM, HEADERS, part, requestOf } from '../helpers/http.js'
import { hasCeph, useCeph } from '../helpers/s3.js'

const MIB = 2 ** 20
const LARGE = randomBytes(16 * MIB)

/** A form of files with these sizes in MiB. `sent` counts the bytes that have been taken from it. */
function formWith(sizes) {
  const form = { sent: 0, chunks: chunks() }
  function* chunks() {
    for (const [index, size] of sizes.entries()) {
      const bytes = part({ name: `${index}.bin`, data: Buffer.alloc(size * MIB, `${index};`) })
      for (let at = 0; at < bytes.length; at += 65_536) {
        const chunk = bytes.subarray(at, at + 65_536)
        form.sent += chunk.length
        yield chunk
      }
    }
    yield END_OF_FORM
  }
  return form
}

/** Runs multer's middleware with no socket before it, whose buffers would count as taken. */
function through(middleware, { chunks }) {
  const req = Readable.from(chunks, { objectMode: false })
  req.headers = { ...HEADERS, 'transfer-encoding': 'chunked' }
  return new Promise((resolve, reject) =>
    middleware(req, {}, (error) => (error ? reject(error) : resolve())),
  )
}

const ROADS = {
  receive: (namer, { chunks }) => receive(requestOf(chunks), namer),
  uploads: (namer, form) => through(uploads(namer).any(), form),
  multerStorage: (namer, form) => through(multer({ storage: multerStorage(namer) }).any(), form),
}

/** For the proxy: holds such requests back until `end` gives them its action, and adds up their bytes. */
function stallOf(pattern) {
  const stall = { bytes: 0, count: 0 }
  const ended = new Promise((resolve) => (stall.end = resolve))
  stall.decide = (request, headers) => {
    if (!pattern.test(request)) return undefined
    stall.count++
    stall.bytes += Number(headers['content-length'] ?? 0)
    return ended
  }
  return stall
}

/** Waits until requests have stalled, and the measure has stopped growing. Gives it in MiB. */
async function atRest(stall, measure) {
  await expect.poll(() => stall.count).toBeGreaterThan(0)
  for (let before; before !== measure() + stall.count; await sleep(400))
    before = measure() + stall.count
  return measure() / MIB
}

describe.skipIf(!hasCeph())('on Ceph', () => {
  const { setUp } = useCeph()

  describe('with as many hooks as sockets', () => {
    test.each(['save', 'keep'])('%s holds no read open while it writes', async (road) => {
      const httpAgent = new http.Agent({ keepAlive: true, maxSockets: 1 })
      async function prepare({ stream }) {
        const bytes = stream()
        await once(bytes, 'readable')
        await sleep(50)
        expect(Object.keys(httpAgent.sockets)).toEqual([])
        return { data: bytes.pipe(new PassThrough()) }
      }
      const { namer, bytes } = await setUp({
        clientOptions: { requestHandler: { httpAgent } },
        namerOptions: { prepare },
      })
      const data = Readable.from([LARGE.subarray(0, MIB), LARGE.subarray(MIB)])
      const inbox = createInbox(namer)
      if (road === 'save') await namer.save('a', data)
      else await inbox.keep((await inbox.put('a', data)).ticket)
      expect(sha256(await bytes('a'))).toBe(sha256(LARGE))
    })

    test('bytes that are replaced between two reads fail the upload', async () => {
      async function prepare({ stream }) {
        const chunks = stream()[Symbol.asyncIterator]()
        await chunks.next()
        await s3.put((await s3.keys())[0], Buffer.alloc(LARGE.length))
        while (!(await chunks.next()).done);
      }
      const s3 = await setUp({ namerOptions: { prepare } })
      const saving = s3.namer.save(
        'a',
        Readable.from([LARGE.subarray(0, MIB), LARGE.subarray(MIB)]),
      )
      await expect(saving).rejects.toThrow('removed while it was being read')
    })
  })

  describe('a form whose bucket stalls', () => {
    const PARTS = /partNumber/
    const WRITES = /^PUT/
    test.each([
      ['receive', PARTS, [4, 4, 4, 3, 19, 19, 19]],
      ['uploads', PARTS, [19, 19, 19, 19]],
      ['multerStorage', PARTS, [19, 19, 19, 19]],
      ['multerStorage', PARTS, [19, 7.1, 7.1, 7.1, 7.1, 7.1, 7.1]],
      ['receive', WRITES, range(12).map(() => 4.9)],
    ])('%s takes at most 48 MiB while %s waits: %j', async (road, pattern, sizes) => {
      const stall = stallOf(pattern)
      const { namer, keys, bytes } = await setUp({ decide: stall.decide, probe: false })
      const form = formWith(sizes)
      const receiving = ROADS[road](namer, form)
      const taken = await atRest(stall, () => form.sent)
      stall.end()
      await receiving
      expect(taken).toBeLessThanOrEqual(48)
      expect(await keys()).toHaveLength(sizes.length)
      expect(sha256(await bytes('3.bin'))).toBe(sha256(Buffer.alloc(sizes[3] * MIB, '3;')))
    })

    test.each(Object.keys(ROADS))('%s fails with it, and leaves nothing', async (road) => {
      const stall = stallOf(PARTS)
      const { namer, isEmpty } = await setUp({ decide: stall.decide, probe: false })
      const form = formWith([19, 19, 19, 19])
      const receiving = ROADS[road](namer, form)
      const taken = await atRest(stall, () => form.sent)
      stall.end({ status: 400, code: 'QuotaExceeded' })
      await expect(receiving).rejects.toMatchObject({ name: 'QuotaExceeded' })
      await expect.poll(isEmpty).toBe(true)
      expect(taken).toBeLessThanOrEqual(48)
    })

    test('still has four parts of one file under way', async () => {
      const stall = stallOf(PARTS)
      const { namer } = await setUp({ decide: stall.decide, probe: false })
      const receiving = ROADS.multerStorage(namer, formWith([30]))
      await expect.poll(() => stall.count).toBe(4)
      stall.end()
      await receiving
    })
  })

  test("large siblings that are made from one stream don't wait for each other", async () => {
    const { namer, keys } = await setUp()
    const source = Readable.from(range(400).map(() => LARGE.subarray(0, 65_536)))
    const [data, b, c] = range(3).map(() => source.pipe(new PassThrough()))
    await namer.save('a', data, { siblings: { '.b': b, '.c': c } })
    expect(await keys()).toEqual(['a', 'a.b', 'a.c'])
  })

  test("an inbox's records don't wait for the files that they describe", async () => {
    const { namer, keys } = await setUp()
    await ROADS.multerStorage(createInbox(namer), formWith([4.9, 4.9, 4.9, 4.9, 4.9, 4.9, 22]))
    expect(await keys()).toHaveLength(14)
  })
})

describe('on Azurite', () => {
  const { setUp } = useAzurite()

  test('a form sends at most 32 MiB at once when its files are read back', async () => {
    const stall = stallOf(/^PUT \/\d\.bin/)
    const { namer, keys } = await setUp({ decide: stall.decide, probe: false })
    const receiving = ROADS.receive(namer, formWith([17, 17, 17]))
    const sending = await atRest(stall, () => stall.bytes)
    stall.end()
    await receiving
    expect(sending).toBeLessThanOrEqual(32)
    expect(await keys()).toHaveLength(3)
  })
})
