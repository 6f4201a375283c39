import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { createNamer } from 'nameclaim'
import { createInbox } from 'nameclaim/inbox'
import { s3Store } from 'nameclaim/s3'
import { describe, expect, test } from 'vitest'
import { hasChromium, useChromium } from '../helpers/browser.js'
import { range, sha256, withCode } from '../helpers/common.js'
import { serve } from '../helpers/http.js'
import { clientOf, corsRule, hasCeph, ruleInDocs, useCeph } from '../helpers/s3.js'
import { PNG } from '../helpers/samples.js'
import { UNKNOWN } from '../stores/inbox-contract.js'
import { sendSigned as send, signedUrlContract } from '../stores/signed-url-contract.js'

/** For an S3Client: every request succeeds, and none leaves the process. */
const SENDS_NOTHING = {
  handle: async () => ({ response: { statusCode: 200, headers: {}, body: Readable.from([]) } }),
}

test.each([
  [{}, false],
  [{ forcePathStyle: true }, false],
  [{ region: 'cn-north-1' }, false],
  [{ region: 'us-gov-west-1', useFipsEndpoint: true, useDualstackEndpoint: true }, false],
  [{ useAccelerateEndpoint: true }, false],
  [{ endpoint: 'https://bucket.vpce-1a-2b.s3.eu-west-1.vpce.amazonaws.com' }, false],
  [{ endpoint: 'https://s3-minio-1.eu-west-1.elb.amazonaws.com' }, true],
  [{ endpoint: 'https://s3-minio-1.elb.eu-west-1.amazonaws.com' }, true],
  [{ endpoint: 'https://ec2-1-2-3-4.compute-1.amazonaws.com' }, true],
  [{ endpoint: 'https://s3.amazonaws.com.example.com' }, true],
])('with %j, a signed URL needs a guard against copies: %s', async (options, isGuarded) => {
  const credentials = { accessKeyId: 'a', secretAccessKey: 'b' }
  const client = clientOf({
    region: 'eu-west-1',
    credentials,
    requestHandler: SENDS_NOTHING,
    ...options,
  })
  const store = s3Store({ client, bucket: 's3-files', probe: false })
  const { headers } = await createInbox(createNamer({ store })).presign('a', { size: 1 })
  expect('x-amz-copy-source-if-match' in headers).toBe(isGuarded)
})

describe.skipIf(!hasCeph())('on Ceph', () => {
  const { setUp: setUpStore } = useCeph()

  async function setUp(storeOptions, options) {
    const s3 = await setUpStore(storeOptions)
    const named = async () => (await s3.keys()).filter((key) => !key.includes('.nameclaim/'))
    return { ...s3, named, inbox: createInbox(s3.namer, options) }
  }

  describe('a signed URL', () => {
    signedUrlContract(setUpStore, { copy: 400, lacking: 403 })

    test('writes once, at its size, to its own key, as an opaque download', async () => {
      const params = { ContentDisposition: 'inline', CacheControl: 'max-age=9' }
      const s3 = await setUp({ prefix: 'é +', params })
      const { inbox, named } = s3
      const signed = await inbox.presign('é.html', { size: 4, type: 'text/html' })
      const { pathname, searchParams } = new URL(signed.url)
      expect(signed.url).not.toMatch(/checksum/i)
      expect(searchParams.get('X-Amz-Expires')).toBe('900')
      for (const call of [inbox.keep, inbox.read]) {
        await expect(call(signed.ticket)).rejects.toThrow(
          withCode('ERR_UPLOAD_INCOMPLETE', { status: 409 }),
        )
      }

      expect(await send(signed, 'longer')).toBe(403)
      expect(await send(signed, 'mine', { 'content-type': 'text/html' })).toBe(403)
      expect(await send(signed, 'mine', { 'if-none-match': '"x"' })).toBe(403)
      expect(await send({ ...signed, url: signed.url.replace('.data', '.kept') }, 'mine')).toBe(403)
      expect([await send(signed, 'mine'), await send(signed, 'evil')]).toEqual([200, 412])
      const Key = decodeURIComponent(pathname.replace(/^\/[^/]+\//, ''))
      expect(await s3.send('HeadObject', { Key })).toMatchObject({
        ContentType: 'application/octet-stream',
        ContentDisposition: 'attachment',
      })

      const kept = await inbox.keep(signed.ticket)
      expect(await send(signed, 'evil')).toBe(412)
      expect([
        await named(),
        `${await s3.bytes(kept.objectKey)}`,
        `${await s3.bytes(Key)}`,
      ]).toEqual([['é +/e.html'], 'mine', ''])
      expect(await s3.send('HeadObject', { Key: kept.objectKey })).toMatchObject({
        ...params,
        ContentType: 'text/html',
        ETag: kept.etag,
      })
    })

    test('is dead after a drop, and after the lifetime a sweep leaves nothing', async () => {
      const { inbox, isEmpty } = await setUp({}, { lifetime: 6000 })
      const [dropped, late] = await Promise.all(range(2).map(() => inbox.presign('a', { size: 1 })))
      await inbox.drop(dropped.ticket)
      expect(await send(dropped, 'x')).toBe(412)
      await expect(inbox.keep(dropped.ticket)).rejects.toThrow(UNKNOWN)
      await sleep(7100)
      expect(await send(late, 'x')).toBe(403)
      expect([await inbox.sweep(), await isEmpty()]).toEqual([2, true])
    })

    test('is refused early where that can be known, and its bytes are checked at keep', async () => {
      const { inbox, named } = await setUp(
        { namerOptions: { allow: ['png'], checkContent: true } },
        { maxSize: Infinity },
      )
      await expect(inbox.presign('a.exe', { size: 1 })).rejects.toThrow(
        withCode('ERR_EXTENSION_NOT_ALLOWED'),
      )
      await expect(inbox.presign('a.png', { size: 5 * 2 ** 30 + 1 })).rejects.toThrow(
        withCode('LIMIT_FILE_SIZE'),
      )
      for (const size of [undefined, -1, '1'])
        await expect(inbox.presign('a.png', { size })).rejects.toThrow(withCode('ERR_OPTION'))
      async function upload(name, body) {
        const signed = await inbox.presign(name, { size: body.length })
        await send(signed, body)
        return inbox.keep(signed.ticket)
      }
      await expect(upload('a.png', '<?php')).rejects.toThrow(withCode('ERR_CONTENT_MISMATCH'))
      for (const name of ['blob', 'really.jpg']) await upload(name, PNG)
      expect(await named()).toEqual(['blob.png', 'really.png'])
    })

    test('carries the encryption that a policy may demand, and never a key', async () => {
      const params = { ServerSideEncryption: 'aws:kms', SSEKMSKeyId: 'k', ACL: 'public-read' }
      // This Ceph has no key service, so the record's put is answered here.
      const mocked = await setUp({
        params,
        probe: false,
        clientOptions: { requestHandler: SENDS_NOTHING },
      })
      const { url, headers } = await mocked.inbox.presign('a', { size: 1 })
      expect(headers['x-amz-server-side-encryption-aws-kms-key-id']).toBe('k')
      expect(new URL(url).searchParams.get('X-Amz-SignedHeaders').split(';')).toEqual(
        [...Object.keys(headers), 'content-length', 'host'].sort(),
      )
      expect(url).not.toContain('acl')
      const { inbox } = await setUp({ params: { SSECustomerKey: 'secret' } })
      await expect(inbox.presign('a', { size: 1 })).rejects.toThrow('SSE-C')
    })
  })

  test.each([
    [{ checkContent: true }, 65_536],
    [{ checksum: 'sha256' }, 12 * 2 ** 20],
  ])('the bucket copies, and with %j the server reads %i bytes', async (namerOptions, length) => {
    const data = Buffer.concat([PNG], 12 * 2 ** 20)
    const seen = []
    const decide = (request, headers) => void seen.push({ request, ...headers })
    const { inbox, bytes } = await setUp({ decide, namerOptions })
    const { ticket } = await inbox.put('a.png', data)
    seen.length = 0
    const { checksum = sha256(data) } = await inbox.keep(ticket)
    expect([sha256(await bytes('a.png')), checksum]).toEqual([sha256(data), sha256(data)])
    const reads = seen.filter(({ request }) => /^GET .*\.data/.test(request))
    const spans = reads.map(({ range }) => range.match(/\d+/g))
    expect(spans.reduce((total, [first, last]) => total + (last - first + 1), 0)).toBe(length)
    expect(seen.filter((each) => each['content-length'] > 1000)).toEqual([])
  })

  test('the lifecycle rule of the docs covers what waits, and no kept file', async () => {
    const { inbox, send, keys } = await setUp()
    await send('PutBucketLifecycleConfiguration', { LifecycleConfiguration: ruleInDocs('Rules') })
    await inbox.keep((await inbox.put('a', 'mine')).ticket)
    await inbox.put('b', 'mine')
    for (const Key of await keys()) {
      const { Expiration } = await send('HeadObject', { Key })
      expect([Key, Boolean(Expiration)]).toEqual([Key, Key !== 'a'])
    }
  })

  test.each([
    [4, /^PUT \/a\b/],
    [100_000, /partNumber/],
    [6_000_000, /partNumber/],
  ])('a drop during the copy of %i bytes leaves no file', async (size, moment) => {
    // A drop waits for a running copy before it looks for files, so the copy can't wait for its end.
    let dropping
    const decide = async (request) =>
      void (
        moment.test(request) &&
        (await Promise.race([(dropping = s3.inbox.drop(signed.ticket)), sleep(2000)]))
      )
    const s3 = await setUp({ decide })
    const signed = await s3.inbox.presign('a', { size })
    await send(signed, Buffer.alloc(size))
    await expect(s3.inbox.keep(signed.ticket)).rejects.toThrow(UNKNOWN)
    await dropping
    expect([await s3.named(), await s3.openUploads()]).toEqual([[], []])
  })

  test.each([
    ['direct', 2 ** 14, 8, 6],
    ['direct', 2 ** 24, 13, 11],
    ['put', 2 ** 24, 13, 11],
  ])(
    'keep of a %s upload of %i bytes takes %i requests, in %i round trips',
    async (way, size, count, trips) => {
      // Each is held back, so that those which are sent together are seen together.
      const state = { open: 0, trips: 0, pause: 0 }
      async function decide() {
        if (state.open++ === 0) state.trips++
        await sleep(state.pause)
        state.open--
      }
      const { inbox, requests, bytes } = await setUp({
        decide,
        namerOptions: { checkContent: true },
      })
      const data = Buffer.concat([PNG], size)
      const signed = await (way === 'put'
        ? inbox.put('a.png', data)
        : inbox.presign('a.png', { size }))
      if (way === 'direct') await send(signed, data)
      Object.assign(state, { trips: (requests.length = 0), pause: 250 })
      await inbox.keep(signed.ticket)
      expect([requests.length, state.trips]).toEqual([count, trips])
      expect(sha256(await bytes('a.png'))).toBe(sha256(data))
    },
  )

  describe.skipIf(!hasChromium())('from Chromium, across origins', () => {
    const newPage = useChromium()

    test('a file goes up once the bucket has the CORS rule of the docs', async () => {
      const { inbox, send, bytes } = await setUp()
      const origin = await serve((req, res) => res.end('page'))
      const page = await newPage()
      await page.goto(origin)
      const signed = await inbox.presign('a.txt', { size: 6_000_000 })
      const upload = () =>
        page.evaluate(({ url, method, headers }) => {
          const body = new File(['x'.repeat(6_000_000)], 'a.txt', { type: 'text/plain' })
          return fetch(url, { method, headers, body }).then(
            ({ status }) => status,
            () => 'blocked',
          )
        }, signed)

      expect(await upload()).toBe('blocked')
      await send('PutBucketCors', corsRule(origin))
      expect(await upload()).toBe(200)
      expect(await bytes((await inbox.keep(signed.ticket)).name)).toHaveLength(6_000_000)
    })
  })
})
