// What Azure's docs say of leases, blocks, signatures and folders: on Azurite, or acted by the proxy.
import { randomBytes } from 'node:crypto'
import { Readable } from 'node:stream'
import { ContainerClient } from '@azure/storage-blob'
import { createNamer } from 'nameclaim'
import { azureStore } from 'nameclaim/azure'
import { createInbox } from 'nameclaim/inbox'
import { serve } from 'nameclaim/serve'
import { describe, expect, test } from 'vitest'
import { useAzurite } from '../helpers/azure.js'
import { sha256, withCode } from '../helpers/common.js'
import { firstOf } from '../helpers/proxy.js'
import { sendSigned } from './signed-url-contract.js'

const MINUTE = 60_000
const LARGE = randomBytes(9 * 2 ** 20)
const { setUp } = useAzurite()

describe('a leased blob', () => {
  test.each(['name', 'file'])('fails a release by %s, until the lease ends', async (by) => {
    const { namer, blob, keys } = await setUp()
    const file = await namer.save('a', 'mine')
    const release = () => namer.release(by === 'name' ? file.name : file)
    const lease = blob('a').getBlobLeaseClient()
    await lease.acquireLease(-1)
    await expect(release()).rejects.toMatchObject({ code: 'LeaseIdMissing' })
    expect(await keys()).toEqual(['a'])
    await lease.releaseLease()
    await release()
    expect(await keys()).toEqual([])
  })

  test('is not reported as emptied', async () => {
    const { namer, store, blob, keys } = await setUp()
    await sendSigned(await createInbox(namer).presign('a', { size: 4 }), 'mine')
    const [key] = await keys()
    await blob(key).getBlobLeaseClient().acquireLease(-1)
    await expect(store.shelf().seal(key.split('/').pop())).rejects.toMatchObject({
      code: 'LeaseIdMissing',
    })
  })

  test('holds its name', async () => {
    const { namer, blob, put } = await setUp()
    await put('a', 'theirs')
    await blob('a').getBlobLeaseClient().acquireLease(-1)
    expect((await namer.save('a', 'mine')).name).toBe('a-1')
  })
})

test('a release spares a blob that has replaced its own, and that is no error', async () => {
  const isDelete = firstOf(/^DELETE \/a/, true)
  const { namer, put, contents } = await setUp({
    decide: async (request) => void (isDelete(request) && (await put('a', 'theirs'))),
  })
  await namer.release((await namer.save('a', 'mine')).name)
  expect(await contents()).toEqual({ a: 'theirs' })
})

test.each([
  [409, 'BlobImmutableDueToPolicy'],
  [412, 'LeaseLost'],
])('a %i %s means a taken name only if a blob has it', async (status, code) => {
  const decide = (request) => /^PUT \/[ab]$/.test(request) && { status, code }
  const { namer, put } = await setUp({ decide })
  await put('a', 'theirs')
  expect((await namer.save('a', 'mine')).name).toBe('a-1')
  await expect(namer.save('b', 'mine')).rejects.toMatchObject({ code })
})

describe("another program's uncommitted blocks", () => {
  const leaveBlock = (blob, length) =>
    blob.stageBlock(Buffer.alloc(length, '0').toString('base64'), 'theirs', 6)

  test.each([
    [48, 'a'],
    [8, 'a'],
    [4, 'a-1'],
  ])('with ids of %i bytes leave a large file the name %s', async (length, name) => {
    const { namer, blob, bytes, keys } = await setUp()
    await leaveBlock(blob('a'), length)
    expect((await namer.save('a', LARGE)).name).toBe(name)
    expect([await keys(), sha256(await bytes(name))]).toEqual([[name], sha256(LARGE)])
  })

  test.each([/^GET \/a\?comp=blocklist/, /^PUT \/a\?comp=blocklist/])(
    'keep the name if they are committed before %s',
    async (moment) => {
      const isMoment = firstOf(moment, true)
      const { namer, blob, bytes } = await setUp({
        async decide(request) {
          if (isMoment(request)) await blob('a').commitBlockList([btoa('0'.repeat(48))])
        },
      })
      await leaveBlock(blob('a'), 48)
      expect((await namer.save('a', LARGE)).name).toBe('a-1')
      expect([`${await bytes('a')}`, sha256(await bytes('a-1'))]).toEqual(['theirs', sha256(LARGE)])
    },
  )
})

test('a signed URL starts 15 minutes ago, and works', async () => {
  const { namer } = await setUp()
  await namer.save('a', 'mine')
  const signed = await createInbox(namer).presign('a', { size: 1 })
  const download = await namer.url('a')
  for (const url of [signed.url, download]) {
    const start = Date.parse(new URL(url).searchParams.get('st'))
    expect((Date.now() - start) / MINUTE).toBeCloseTo(15, 0)
  }
  expect([await sendSigned(signed, 'x'), (await fetch(download)).status]).toEqual([201, 200])
})

test("a delegation key is fetched with the client's options, and starts no later than its URL", async () => {
  const [scopes, requests] = [[], []]
  const credential = {
    getToken: async (scope) => (scopes.push(scope), { token: 't', expiresOnTimestamp: 4e12 }),
  }
  async function sendRequest(request) {
    requests.push(request.url)
    const [start, expiry] = request.body.match(/\d{4}-[^<]+/g)
    const bodyAsText = `<UserDelegationKey><SignedOid>o</SignedOid><SignedTid>t</SignedTid><SignedStart>${start}</SignedStart><SignedExpiry>${expiry}</SignedExpiry><SignedService>b</SignedService><SignedVersion>2020-12-06</SignedVersion><Value>a2V5</Value></UserDelegationKey>`
    const headers = request.headers.clone()
    headers.set('content-type', 'application/xml')
    return { request, status: 200, headers, bodyAsText }
  }
  const container = new ContainerClient('https://127.0.0.1:1/tests/files', credential, {
    audience: 'https://audience.test/.default',
    httpClient: { sendRequest },
  })
  const { searchParams } = new URL(await createNamer({ store: azureStore({ container }) }).url('a'))
  expect(scopes.flat()).toEqual(['https://audience.test/.default'])
  expect(requests).toEqual([expect.stringContaining('comp=userdelegationkey')])
  expect(Date.parse(searchParams.get('skt'))).toBeLessThanOrEqual(
    Date.parse(searchParams.get('st')),
  )
})

describe('a folder of a hierarchical namespace', () => {
  test.each(['hdi_isfolder', 'Hdi_isfolder'])(
    'is no file, and holds its name (%s)',
    async (mark) => {
      const { namer, blob, put, keys } = await setUp()
      await blob('a').upload('', 0, { metadata: { [mark]: 'true' } })
      await put('a/empty', '')
      for (const call of [namer.stat, namer.read])
        await expect(call('a')).rejects.toThrow(withCode('ERR_NOT_FOUND'))
      for (const init of [{}, { method: 'HEAD' }, { headers: { range: 'bytes=-1' } }])
        expect((await serve(new Request('http://127.0.0.1/', init), namer, 'a')).status).toBe(404)
      const listed = await Readable.from(namer.list()).toArray()
      expect(listed.map(({ name }) => name)).toEqual(['a/empty'])
      await namer.release('a')
      await namer.save('a', 'x')
      await namer.save('a', LARGE)
      expect(await keys()).toEqual(['a', 'a-1', 'a-2', 'a/empty'])
    },
  )

  test("can't be feigned by a ticket's holder, to hide an upload from a sweep", async () => {
    const { namer, store } = await setUp()
    const inbox = createInbox(namer)
    const signed = await inbox.presign('a', { size: 4 })
    await sendSigned(signed, '', { 'x-ms-meta-hdi_isfolder': 'true' })
    const entries = await Readable.from(store.shelf().entries()).toArray()
    const data = entries.filter((entry) => entry.endsWith('.data'))
    expect(data).toHaveLength(1)
    expect(await store.shelf().hold(data[0])).toMatchObject({ size: 0 })
  })
})
