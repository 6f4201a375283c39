import express from 'express'
import multer from 'multer'
import { uploads } from 'nameclaim/express'
import { multerStorage } from 'nameclaim/multer'
import { s3Store } from 'nameclaim/s3'
import { describe, expect, test } from 'vitest'
import { freePort } from '../../scripts/ceph.js'
import { namesIn, stalledData, withCode } from '../helpers/common.js'
import { openForm, part, post, serve } from '../helpers/http.js'
import { firstOf } from '../helpers/proxy.js'
import { hasCeph, startStalledUpload, useCeph } from '../helpers/s3.js'
import { bucketContract } from './bucket-contract.js'
import { storeContract } from './contract.js'

const MIB = 2 ** 20
const format = '%b%[-%i%]%e'
const filled = (size, mark = 'abcdefg') => Buffer.alloc(size, mark)

test.each([{ client: undefined }, { bucket: '' }, { params: { Key: 'a' } }, { region: 'x' }])(
  'the options %j are refused',
  (options) => {
    const valid = { client: { send() {} }, bucket: 'b' }
    expect(() => s3Store({ ...valid, ...options })).toThrow(withCode('ERR_OPTION'))
  },
)

describe.skipIf(!hasCeph())('on Ceph', () => {
  const { ceph, setUp } = useCeph()

  describe('contract', () => storeContract(setUp))
  describe('as any bucket', () => bucketContract(ceph, setUp))

  test('a move within the bucket is copied there, and a listing looks only at empty objects', async () => {
    const { namer, requests } = await setUp({ decide() {} })
    await namer.save('empty', '')
    await namer.save('a.bin', filled(6 * MIB))
    requests.length = 0
    await namer.move('a.bin', { name: 'b' })
    expect(requests.filter((request) => request.startsWith('GET /a.bin'))).toEqual([])
    requests.length = 0
    expect(await namesIn(namer)).toEqual(['b.bin', 'empty'])
    expect(requests).toEqual([expect.stringContaining('list-type=2'), 'HEAD /empty'])
  })

  test.each([0, 5 * MIB, 5 * MIB + 1, 11 * MIB])(
    '%i bytes are stored and reported',
    async (size) => {
      const params = { CacheControl: 'max-age=60', Metadata: { team: 'a' } }
      const { namer, bucket, send, bytes, keys } = await setUp({ prefix: 'in', params })
      await namer('a.png')
      const saved = await namer.save('a.png', filled(size), { type: 'text/html' })
      const head = await send('HeadObject', { Key: 'in/a-1.png' })
      expect(saved).toEqual({
        name: 'a-1.png',
        displayName: 'a.png',
        type: 'image/png',
        bucket,
        objectKey: 'in/a-1.png',
        size,
        etag: head.ETag,
        fingerprint: head.Metadata['nameclaim-token'],
      })
      expect(head).toMatchObject({ ContentType: 'image/png', ...params })
      expect((await bytes('in/a-1.png')).equals(filled(size))).toBe(true)
      await namer.release('a.png')
      expect(await keys()).toEqual(['in/a-1.png'])
    },
  )

  test('a name with no extension has no type, whatever it spells', async () => {
    const { namer, send } = await setUp()
    await namer.save('html', '<script>', { type: 'text/html' })
    expect((await send('HeadObject', { Key: 'html' })).ContentType).toBe('application/octet-stream')
  })

  test('a name leaves room for the prefix, and has no path or sync form', async () => {
    const { namer } = await setUp({ prefix: `${'p'.repeat(1000)}/` })
    expect(await namer(`${'a'.repeat(100)}.txt`)).toBe(`${'a'.repeat(19)}.txt`)
    expect(() => namer.path('a')).toThrow(withCode('ERR_OPTION'))
    expect(() => namer.sync('a')).toThrow(withCode('ERR_OPTION'))
  })

  describe.each([
    ['multerStorage', (options) => multer({ storage: multerStorage(options) })],
    ['uploads', uploads],
  ])('%s', (_, makeUpload) => {
    async function setUpServer() {
      const s3 = await setUp({ prefix: 'in/' })
      const app = express()
      app.post('/', makeUpload({ store: s3.store, format }).array('files'), (req, res) =>
        res.json(req.files),
      )
      return { ...s3, url: await serve(app) }
    }
    const file = (name, size) => ({ name, data: filled(size) })

    test('reports key, bucket, objectKey, size and etag', async () => {
      const { url, bucket, bytes } = await setUpServer()
      const sizes = { 'a.txt': 3, 'b.txt': MIB, 'c.txt': 7 * MIB }
      const { body } = await post(url, ...Object.entries(sizes).map((each) => file(...each)))
      expect(body).toMatchObject(
        Object.entries(sizes).map(([key, size]) => {
          return { key, bucket, objectKey: `in/${key}`, size, etag: expect.any(String) }
        }),
      )
      for (const { objectKey, size } of body)
        expect((await bytes(objectKey)).equals(filled(size))).toBe(true)
    })

    test('an aborted upload leaves no object and no open multipart upload', async () => {
      const { url, openUploads, isEmpty } = await setUpServer()
      const { request } = openForm(url)
      request.write(Buffer.concat([file('a.txt', 3), file('b.txt', 12 * MIB)].map(part)))
      await expect.poll(openUploads).toHaveLength(1)
      request.destroy()
      await expect.poll(isEmpty).toBe(true)
    })
  })

  test('sweep clears a crashed upload, and no live one, claim, empty file or foreign upload', async () => {
    const { namer, bucket, send, keys, openUploads } = await setUp()
    await namer('claimed')
    await namer.save('empty', '')
    await send('CreateMultipartUpload', { Key: 'claimed' })
    const { data, resume } = stalledData(filled(6 * MIB))
    const saving = namer.save('live.bin', data)
    const { kill } = startStalledUpload('crashed.bin', ceph.config, { bucket })
    await expect.poll(openUploads).toHaveLength(3)
    expect(await namer.sweep({ olderThan: 0 })).toBe(0)
    await kill()

    expect(await namer.sweep()).toBe(0)
    expect(await namer.sweep({ olderThan: 0 })).toBe(1)
    resume()
    expect((await saving).size).toBe(6 * MIB + 4)
    expect([await keys(), await openUploads()]).toEqual([
      ['claimed', 'empty', 'live.bin'],
      ['claimed'],
    ])
  })

  describe('through a faulty network', () => {
    const lose = { loseReply() {} }
    test.each([
      ['a lost reply to a put', /^PUT \/a\.txt/, lose, 1, 9],
      ['every reply to a put lost', /^PUT \/a\.txt/, lose, 9, 9],
      ['lost replies to the probe', /^PUT .*nameclaim/, lose, 6, 9],
      ['a lost reply to a placeholder', /^PUT \/a\.txt/, lose, 1, 6 * MIB],
      ['a lost reply to opening the parts', /^POST .*uploads/, lose, 1, 6 * MIB],
      ['a lost reply to completing them', /^POST .*uploadId/, lose, 1, 6 * MIB],
      ['409', /^PUT \/a\.txt/, { status: 409, code: 'ConditionalRequestConflict' }, 4, 9],
      ['503', /^PUT \/a\.txt/, { status: 503, code: 'SlowDown' }, 2, 9],
    ])(
      '%s leaves the one object, under its first name',
      async (_, pattern, action, times, size) => {
        const { namer, keys, bytes, openUploads, requests } = await setUp({
          decide: firstOf(pattern, action, times),
        })
        expect(await namer.save('a.txt', filled(size))).toMatchObject({ name: 'a.txt', size })
        expect(requests.filter((request) => pattern.test(request)).length).toBeGreaterThan(1)
        expect([await keys(), await openUploads()]).toEqual([['a.txt'], []])
        expect((await bytes('a.txt')).equals(filled(size))).toBe(true)
      },
    )

    test.each([
      [/^PUT \/a\.txt/, 9],
      [/partNumber=2/, 11 * MIB],
      [/^POST .*uploadId/, 6 * MIB],
    ])('503 on every %s is an error that leaves nothing', async (pattern, size) => {
      const { namer, isEmpty } = await setUp({
        decide: firstOf(pattern, { status: 503, code: 'SlowDown' }, 99),
      })
      await expect(namer.save('a.txt', filled(size))).rejects.toMatchObject({ name: 'SlowDown' })
      expect(await isEmpty()).toBe(true)
    })

    test('a server that refuses the condition is unsafe', async () => {
      const { namer, isEmpty } = await setUp({
        decide: () => ({ status: 501, code: 'NotImplemented' }),
      })
      await expect(namer('a')).rejects.toThrow(withCode('ERR_STORE_UNSAFE'))
      await expect(namer.save('a', 'x')).rejects.toThrow(withCode('ERR_STORE_UNSAFE'))
      expect(await isEmpty()).toBe(true)
    })

    test('403 for a test of a key names the permission', async () => {
      const { store } = await setUp({ decide: firstOf(/^HEAD/, { status: 403 }) })
      await expect(store.has('a')).rejects.toThrow(/s3:ListBucket/)
    })
  })

  test.each([true, false])(
    'denied access, no bucket and a dead endpoint are clear (probe: %s)',
    async (probe) => {
      const credentials = { accessKeyId: 'nobody', secretAccessKey: 'wrong' }
      const endpoint = `http://127.0.0.1:${await freePort()}`
      for (const [options, error] of [
        [{ clientOptions: { credentials } }, { name: 'InvalidAccessKeyId' }],
        [{ bucket: 'no-such-bucket' }, { name: 'NoSuchBucket' }],
        [{ clientOptions: { endpoint } }, { code: 'ECONNREFUSED' }],
      ]) {
        const { namer } = await setUp({ probe, ...options })
        const clear = { ...error, message: expect.not.stringMatching(/^Unknown/) }
        await expect(namer('a')).rejects.toMatchObject(clear)
        await expect(namer.save('a.txt', 'x')).rejects.toMatchObject(clear)
      }
    },
  )
})
