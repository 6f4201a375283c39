// Rivals on one key, and the ways in which S3 servers differ: on Ceph itself, or acted by the proxy.
import { Readable } from 'node:stream'
import { DeleteObjectCommand } from '@aws-sdk/client-s3'
import express from 'express'
import { createNamer } from 'nameclaim'
import { uploads } from 'nameclaim/express'
import { s3Store } from 'nameclaim/s3'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { inParallel, range, stalledData, withCode } from '../helpers/common.js'
import { post, serve } from '../helpers/http.js'
import { firstOf } from '../helpers/proxy.js'
import { hasCeph, startStalledUpload, useCeph } from '../helpers/s3.js'

const MIB = 2 ** 20
const LARGE = Buffer.alloc(6 * MIB, 'A')
const COMPLETE = /^POST .*uploadId/
const DENIED = { status: 403, code: 'AccessDenied' }
const NOT_IMPLEMENTED = { status: 501, code: 'NotImplemented' }

/** For the proxy: objects seem to have been written two days ago. */
const LONG_AGO = {
  rewrite: (headers) => (headers['last-modified'] = new Date(Date.now() - 1728e5).toUTCString()),
}

/** For the proxy: that, and no part has arrived since. */
const longSilent = (request) =>
  /^GET \/[^?]+\?.*uploadId/.test(request) ? { status: 404, code: 'NoSuchUpload' } : LONG_AGO

/** For the proxy: objects seem old, and uploads are listed only by folder, as in a directory bucket. */
function onlyByFolder(request) {
  const prefix = new URLSearchParams(request.split('?')[1]).get('prefix')
  return prefix && !prefix.endsWith('/') ? { status: 400, code: 'InvalidRequest' } : LONG_AGO
}

/** What a crash on another machine leaves, as release 0.1.0 writes it too. */
async function crashOn(send, Key, params) {
  const owner = '00000000-1-abcdefghijkl'
  const Metadata = { 'nameclaim-token': 'a'.repeat(20), 'nameclaim-pending': owner }
  await send('PutObject', { Key, Body: '', Metadata, ...params })
  await send('CreateMultipartUpload', { Key, ...params })
}

describe.skipIf(!hasCeph())('on Ceph', () => {
  const { ceph, setUp } = useCeph()

  /** A namer of another server, which doesn't go through the proxy. */
  const rivalOf = ({ client, bucket }) =>
    createNamer({ store: s3Store({ client, bucket }), format: '%b%[-%i%]%e' })

  describe('a large upload never completes over another', () => {
    test.each([
      ['opens its parts', /^POST .*uploads/],
      ['sends a part', /partNumber=2/],
      ['completes', COMPLETE],
    ])('when the name is released again just as it %s', async (_, moment) => {
      let theirs
      const s3 = await setUp({
        async decide(request) {
          if (theirs || !moment.test(request)) return
          await rivalOf(s3).release('r.bin')
          theirs = await rivalOf(s3).save('r.bin', 'B')
        },
      })
      const ours = await s3.namer.save('r.bin', LARGE)
      expect([ours.name, theirs.name]).toEqual(['r.bin', 'r-1.bin'])
      expect((await s3.bytes('r.bin')).equals(LARGE)).toBe(true)
    })

    test('when another program deletes the placeholder', async () => {
      const { namer, send, contents, openUploads } = await setUp()
      const { data, resume } = stalledData(LARGE)
      const saving = namer.save('r.bin', data)
      await expect.poll(openUploads).toHaveLength(1)
      await send('DeleteObject', { Key: 'r.bin' })
      expect((await namer.save('r.bin', 'B')).name).toBe('r.bin')
      resume()
      await expect(saving).rejects.toThrow(withCode('ERR_NAME_TAKEN'))
      expect([await contents(), await openUploads()]).toEqual([{ 'r.bin': 'B' }, []])
    })

    test('when the name is released after a long silence', async () => {
      const { namer, bytes, openUploads } = await setUp({ decide: longSilent })
      const { data, resume } = stalledData(LARGE)
      const saving = namer.save('r.bin', data)
      await expect.poll(openUploads).toHaveLength(1)
      await namer.release('r.bin')
      resume()
      expect((await saving).size).toBe((await bytes('r.bin')).length)
    })

    test("release clears a placeholder whose process has died here, and leaves another machine's to a sweep", async () => {
      const { namer, bucket, send, keys, openUploads, isEmpty } = await setUp({
        decide: longSilent,
      })
      const { kill } = startStalledUpload('here', ceph.config, { bucket })
      await expect.poll(openUploads).toHaveLength(1)
      await kill()
      await crashOn(send, 'there')
      for (const name of ['here', 'there']) await namer.release(name)
      expect([await keys(), await openUploads()]).toEqual([['there'], ['there']])
      expect([await namer.sweep(), await isEmpty()]).toEqual([1, true])
    })
  })

  describe('an upload that is swept says so', () => {
    test.each([
      ['a part', 6 * MIB],
      ['its last part', 1],
    ])('when it sends %s', async (_, more) => {
      const { namer, requests, isEmpty } = await setUp({ decide: longSilent })
      const { data, resume } = stalledData(LARGE, Buffer.alloc(more))
      const saving = namer.save('a', data)
      await expect.poll(() => requests.join()).toContain('partNumber=1')
      expect(await namer.sweep()).toBe(1)
      resume()
      await expect(saving).rejects.toThrow(
        withCode('ERR_NAME_TAKEN', { message: expect.stringContaining('sweep') }),
      )
      expect(await isEmpty()).toBe(true)
    })

    test.each([
      ['copied', LARGE],
      ['read back', 'x'],
    ])('when its staged bytes are to be %s', async (_, data) => {
      const { namer, store, isEmpty } = await setUp({ decide: longSilent })
      const [form, stage] = [
        {},
        (bytes) => store.stage(Readable.from([bytes]), { deferred: true, form }),
      ]
      for (const size of [4, 4, 4, 4]) await stage(Buffer.alloc(size * MIB))
      const staged = await stage(Buffer.from(data))
      expect(await namer.sweep()).toBe(1)
      await expect(staged.publish('a')).rejects.toThrow(/removed.*sweep/)
      expect(await isEmpty()).toBe(true)
    })
  })

  // Ceph 16 lets an abort free the parts of which a running completion then makes the file.
  describe.each([false, true])(
    'a completion without an answer (onlyIfNoneMatch: %s)',
    (onlyIfNoneMatch) => {
      const COMPLETE = /^POST \/a\?.*uploadId/
      const ABORT = /^DELETE \/a\?.*uploadId/
      const options = { onlyIfNoneMatch, probe: false, clientOptions: { maxAttempts: 1 } }
      const RUNNING = { status: 500, code: 'InternalError' }

      test('is waited for, and its parts are not aborted under it', async () => {
        let completions = 0
        async function decide(request) {
          if (!COMPLETE.test(request)) return undefined
          if (++completions === 1) return { status: 504, code: 'GatewayTimeout' }
          // The first has ended by the time of the second repeat.
          if (completions === 3) {
            const upload = {
              Key: 'a',
              UploadId: new URLSearchParams(request.split('?')[1]).get('uploadId'),
            }
            const { Parts } = await s3.send('ListParts', upload)
            await s3.send('CompleteMultipartUpload', { ...upload, MultipartUpload: { Parts } })
          }
          return RUNNING
        }
        const s3 = await setUp({ decide, ...options })
        expect((await s3.namer.save('a', LARGE)).name).toBe('a')
        expect(s3.requests.filter((request) => ABORT.test(request))).toEqual([])
        expect((await s3.bytes('a')).equals(LARGE)).toBe(true)
      })

      test('keeps its parts if it never ends', async () => {
        const decide = (request) => (COMPLETE.test(request) ? RUNNING : undefined)
        const { namer, keys, openUploads } = await setUp({ decide, ...options })
        await expect(namer.save('a', LARGE)).rejects.toMatchObject({ name: 'InternalError' })
        expect([await keys(), await openUploads()]).toEqual([onlyIfNoneMatch ? [] : ['a'], ['a']])
      })
    },
  )

  describe('conditions', () => {
    const isWrite = (request) => /^PUT (?!.*partNumber)/.test(request) || COMPLETE.test(request)

    test('a policy that demands one takes a large upload', async () => {
      const decide = (request, headers) =>
        isWrite(request) && !headers['if-match'] && !headers['if-none-match'] ? DENIED : undefined
      const { namer, bytes } = await setUp({ decide })
      await namer.save('a.bin', LARGE)
      expect((await bytes('a.bin')).equals(LARGE)).toBe(true)
    })

    test.each([false, true])(
      'so does one that demands If-None-Match, on a server that honours it (rival: %s)',
      async (hasRival) => {
        const s3 = await setUp({
          async decide(request, headers) {
            if (isWrite(request) && !headers['if-none-match']) return DENIED
            if (!COMPLETE.test(request)) return
            if (hasRival && (await s3.keys()).length === 0) await rivalOf(s3).save('a.bin', 'B')
            if ((await s3.keys()).length > 0) return { status: 412, code: 'PreconditionFailed' }
          },
        })
        const outcome = await s3.namer.save('a.bin', LARGE).catch((error) => error)
        expect(outcome).toMatchObject(hasRival ? { code: 'ERR_NAME_TAKEN' } : { name: 'a.bin' })
        expect((await s3.bytes('a.bin')).length).toBe(hasRival ? 1 : LARGE.length)
        expect(await s3.openUploads()).toEqual([])
      },
    )

    test('a server that has no If-Match still completes and deletes', async () => {
      const decide = (_, headers) => (headers['if-match'] ? NOT_IMPLEMENTED : undefined)
      const { namer, isEmpty } = await setUp({ decide })
      await namer.release((await namer.save('a.bin', LARGE)).name)
      expect(await isEmpty()).toBe(true)
    })

    test('a delete names the object that it saw, and a refusal is no error', async () => {
      let condition
      const { namer } = await setUp({
        decide(request, headers) {
          if (!request.startsWith('DELETE /a')) return
          condition = headers['if-match']
          return { status: 412, code: 'PreconditionFailed' }
        },
      })
      const { etag } = await namer.save('a', 'x')
      await namer.release('a')
      expect(condition).toBe(etag)
    })
  })

  test("a delete of another program's object that loses its reply spares the next holder", async () => {
    const loseReply = () => context.put('a', 'hers')
    const context = await setUp({ decide: firstOf(/^DELETE \/a\b/, { loseReply }) })
    await context.put('a', 'old')
    await context.namer.release(await context.namer.stat('a'))
    expect(await context.contents()).toEqual({ a: 'hers' })
  })

  test("with cacheMiddleware, our deletes and the app's own are all sent", async () => {
    const { namer, storeClient, bucket, keys } = await setUp({
      clientOptions: { cacheMiddleware: true },
    })
    for (const name of ['a', 'b', 'c', 'd']) await namer(name)
    await namer.release('a')
    await storeClient.send(new DeleteObjectCommand({ Bucket: bucket, Key: 'b' }))
    await namer.release('c')
    expect(await keys()).toEqual(['d'])
  })

  test.each([
    ["Header 'x-amz-checksum-crc32' not implemented", /WHEN_REQUIRED/, /conditional/],
    ["Header 'If-None-Match' not implemented", /conditional writes/, /WHEN_REQUIRED/],
    ['A header is not implemented', /WHEN_REQUIRED.*"params".*conditional writes/, /^$/],
  ])('a 501 keeps its words and its cause: %s', async (message, cure, wrongCure) => {
    const { namer } = await setUp({ decide: () => ({ ...NOT_IMPLEMENTED, message }) })
    const error = await namer('a').catch((error) => error)
    expect(error).toMatchObject({ code: 'ERR_STORE_UNSAFE', cause: { name: 'NotImplemented' } })
    expect(error.message).toContain(message)
    expect(error.message).toMatch(cure)
    expect(error.message).not.toMatch(wrongCure)
  })

  test('the cure for a refused checksum works', async () => {
    const decide = (_, headers) =>
      Object.keys(headers).some((name) => /checksum/.test(name)) ? NOT_IMPLEMENTED : undefined
    const clientOptions = { requestChecksumCalculation: 'WHEN_REQUIRED' }
    const { namer } = await setUp({ decide, clientOptions })
    expect((await namer.save('a', LARGE)).size).toBe(LARGE.length)
  })

  describe('with one write a second to a key, as on R2', () => {
    function oncePerSecond(otherwise) {
      const lastWrite = new Map()
      return (request) => {
        const [, method, key] = /^(\w+) ([^?]*)/.exec(request)
        if (/GET|HEAD/.test(method) || /partNumber/.test(request)) return undefined
        if (performance.now() < lastWrite.get(key) + 1000) return { status: 429, code: 'SlowDown' }
        lastWrite.set(key, performance.now())
        return otherwise
      }
    }
    const clientOptions = { maxAttempts: 1 }

    test('the probe, claims, a large upload and a release all succeed', async () => {
      const { namer, keys } = await setUp({ decide: oncePerSecond(), clientOptions })
      const names = await Promise.all(range(20).map(() => namer('a')))
      await namer.release((await namer.save('b', LARGE)).name)
      expect(await keys()).toEqual(names.sort())
      expect(new Set(names).size).toBe(20)
    })

    test('the limit does not hide a server that ignores the condition', async () => {
      const { namer } = await setUp({ decide: oncePerSecond({ overwrite: true }), clientOptions })
      await expect(namer('a')).rejects.toThrow(withCode('ERR_STORE_UNSAFE'))
    })
  })

  describe('in a versioned bucket', () => {
    const VERSIONED = { VersioningConfiguration: { Status: 'Enabled' } }

    test('Ceph 16 ignores the condition, and the probe says so', async () => {
      const { namer, send } = await setUp()
      await send('PutBucketVersioning', VERSIONED)
      const message = expect.stringContaining('versioning')
      await expect(namer('a')).rejects.toThrow(withCode('ERR_STORE_UNSAFE', { message }))
      expect((await send('ListObjectVersions')).Versions ?? []).toEqual([])
    })

    // So these go without the probe, and a hook says what is taken.
    async function setUpVersioned(options) {
      const exists = async (name) => (await s3.keys()).includes(name)
      const s3 = await setUp({ namerOptions: { format: '%f', exists }, probe: false, ...options })
      await s3.send('PutBucketVersioning', VERSIONED)
      async function versions() {
        const { Versions = [], DeleteMarkers = [] } = await s3.send('ListObjectVersions')
        return [...Versions, ...DeleteMarkers].map(({ Key, Size }) => `${Key} ${Size ?? 'gone'}`)
      }
      const url = await serve(express().set('env', 'test').use(uploads(s3.namer).any()))
      await s3.namer.save('taken', 'x')
      const files = [{ name: 'a', data: 'x' }, { name: 'b', data: LARGE }, { name: 'taken' }]
      expect((await post(url, ...files)).status).toBe(409)
      return { ...s3, versions }
    }

    test('what we take back leaves no version, and what the app releases does', async () => {
      const { namer, versions } = await setUpVersioned()
      await namer.save('large', LARGE)
      await namer.release('taken')
      expect(await versions()).toEqual([`large ${LARGE.length}`, 'taken 1', 'taken gone'])
    })

    test('without the right to delete versions, names are freed all the same', async () => {
      const decide = (request) => (/^DELETE .*versionId/.test(request) ? DENIED : undefined)
      expect(await (await setUpVersioned({ decide })).keys()).toEqual(['taken'])
    })
  })

  test('Object Lock is asked for on files alone', async () => {
    const locked = []
    const { namer, send } = await setUp({
      probe: false,
      decide: (request, headers) =>
        void (headers['x-amz-object-lock-mode'] && locked.push(request)),
      params: {
        ObjectLockMode: 'GOVERNANCE',
        ObjectLockRetainUntilDate: new Date(Date.now() + 3_600_000),
      },
    })
    await send('DeleteBucket')
    await send('CreateBucket', { ObjectLockEnabledForBucket: true })
    await namer('claimed')
    await namer.save('small', 'x')
    await namer.save('large', LARGE)
    expect(locked.map((request) => request.split('?')[0])).toEqual(['PUT /small', 'POST /large'])
  })

  test('where uploads are listed only by folder, a failure and a sweep both clean up', async () => {
    const { namer, send, isEmpty } = await setUp({
      prefix: 'in',
      decide: (request) => (/partNumber=2/.test(request) ? DENIED : onlyByFolder(request)),
    })
    await expect(namer.save('a', LARGE)).rejects.toMatchObject({ name: 'AccessDenied' })
    expect(await isEmpty()).toBe(true)
    await crashOn(send, 'in/b')
    expect(await namer.sweep({ olderThan: 0 })).toBe(1)
    expect(await isEmpty()).toBe(true)
  })

  test('every request has RequestPayer, and those that need it the SSE-C key', async () => {
    const lacking = []
    const params = { SSECustomerAlgorithm: 'AES256', SSECustomerKey: 'k'.repeat(32) }
    const { namer, send, isEmpty, requests } = await setUp({
      params: { ...params, RequestPayer: 'requester' },
      decide(request, headers) {
        const needsKey = !/^DELETE|^GET \/\?/.test(request)
        const hasKey = headers['x-amz-server-side-encryption-customer-key']
        if (!headers['x-amz-request-payer'] || (needsKey && !hasKey)) lacking.push(request)
        return /^PUT \/failing.*partNumber=2/.test(request) ? DENIED : LONG_AGO
      },
    })
    await namer.release((await namer.save('a', LARGE)).name)
    await expect(namer.save('failing', LARGE)).rejects.toMatchObject({ name: 'AccessDenied' })
    await crashOn(send, 'b', params)
    expect(await namer.sweep({ olderThan: 0 })).toBe(1)
    expect(requests).toContainEqual(expect.stringMatching(/^GET \/b\?.*uploadId/))
    expect([lacking, await isEmpty()]).toEqual([[], true])
  })

  test('an abort that fails hides no error, and leaves the placeholder for a sweep', async () => {
    const { namer, keys } = await setUp({
      decide(request) {
        if (/partNumber=2/.test(request)) return { status: 400, code: 'QuotaExceeded' }
        return /^DELETE .*uploadId/.test(request) ? DENIED : undefined
      },
    })
    await expect(namer.save('a', LARGE)).rejects.toMatchObject({ name: 'QuotaExceeded' })
    expect(await keys()).toEqual(['a'])
  })

  describe('sweep', () => {
    test("passes over an object that it can't read", async () => {
      const { namer, send, keys } = await setUp({ decide: () => LONG_AGO })
      const secret = { SSECustomerAlgorithm: 'AES256', SSECustomerKey: 'k'.repeat(32) }
      await send('PutObject', { Key: 'a-foreign', Body: '', ...secret })
      await crashOn(send, 'b')
      expect(await namer.sweep({ olderThan: 0 })).toBe(1)
      expect(await keys()).toEqual(['a-foreign'])
    })

    test("goes by the server's clock", async () => {
      const { namer, send } = await setUp()
      await crashOn(send, 'a')
      vi.setSystemTime(Date.now() + 12 * 60_000)
      onTestFinished(() => vi.useRealTimers())
      expect(await namer.sweep({ olderThan: 0 })).toBe(0)
    })

    test('finds the parts behind a thousand other uploads', async () => {
      const { namer, send } = await setUp({ decide: onlyByFolder })
      await inParallel(1001, 8, (n) => send('CreateMultipartUpload', { Key: `a${n}` }))
      await crashOn(send, 'z')
      expect(await namer.sweep({ olderThan: 0 })).toBe(1)
      expect((await send('ListMultipartUploads', { Prefix: 'z' })).Uploads).toBeUndefined()
    })

    test("twice at once does not delete the name's next holder", async () => {
      const holdFirstDelete = firstOf(/^DELETE \/a\?(?!.*uploadId)/, true)
      let theirs
      const s3 = await setUp({
        async decide(request) {
          if (holdFirstDelete(request)) {
            await s3.namer.sweep({ olderThan: 0 })
            theirs = await rivalOf(s3).save('a', 'B')
          }
          return request.includes('.nameclaim') ? undefined : LONG_AGO
        },
      })
      await crashOn(s3.send, 'a')
      await s3.namer.sweep({ olderThan: 0 })
      expect(await s3.contents()).toEqual({ [theirs.name]: 'B' })
    })
  })
})
