// What must hold on every S3 server, on two that differ from Ceph and from each other.
import { randomBytes } from 'node:crypto'
import { Readable } from 'node:stream'
import { createNamer } from 'nameclaim'
import { s3Store } from 'nameclaim/s3'
import { describe, expect, test } from 'vitest'
import { inParallel, range } from '../helpers/common.js'
import { CONDA_PROBE, HOW_TO_GET_CONDA } from '../helpers/conda.js'
import { available } from '../helpers/processes.js'
import { startMinio, startSeaweed } from '../helpers/s3-servers.js'
import { clientOf, startStalledUpload, useS3 } from '../helpers/s3.js'
import { storeContract } from './contract.js'
import { signedUrlContract } from './signed-url-contract.js'

const MIB = 2 ** 20
/** As the docs advise for MinIO, which hangs up after each put that it refuses. */
const NEW_CONNECTIONS = { requestHandler: { httpAgent: { keepAlive: false } } }

describe.skipIf(!available(CONDA_PROBE, HOW_TO_GET_CONDA)).each([
  ['MinIO', startMinio, NEW_CONNECTIONS, { copy: 412, lacking: 400 }],
  ['SeaweedFS', startSeaweed, {}, { copy: 412, lacking: 403 }],
])('on %s', (kind, start, clientOptions, statuses) => {
  const { server, setUp: setUpStore } = useS3(start)
  const setUp = (options) => setUpStore({ clientOptions, ...options })

  // Each test takes a new bucket, which costs seconds on SeaweedFS.
  if (kind === 'MinIO') describe('contract', () => storeContract(setUp))
  describe('a signed URL', () => signedUrlContract(setUp, statuses))

  test('4 namers keep all of 200 uploads of one name, small and large', async () => {
    const { bucket, bytes, keys } = await setUp()
    const namers = range(4).map(() => {
      const client = clientOf({ ...server.config, ...clientOptions })
      return createNamer({ store: s3Store({ client, bucket }), format: '%b%[-%i%]%e' })
    })
    const contentOf = (n) => Buffer.alloc(n % 25 === 24 ? 6 * MIB : n * 97, `${n};`)
    const saved = await inParallel(200, 16, (n) => namers[n % 4].save('a.pdf', contentOf(n)))
    expect(await keys()).toHaveLength(200)
    for (const [n, { name }] of saved.entries())
      expect((await bytes(name)).equals(contentOf(n))).toBe(true)
  })

  test('a large file is copied from its staging key whole, and never from an emptied one', async () => {
    const data = randomBytes(40 * MIB)
    const { store, namer, bytes, keys, send } = await setUp()
    await namer.save(
      'a.bin',
      Readable.from([data.subarray(0, 9), data.subarray(9, 9 * MIB), data.subarray(9 * MIB)]),
      { siblings: { '.xmp': '' } },
    )
    expect([await keys(), (await bytes('a.bin')).equals(data)]).toEqual([['a.bin', 'a.xmp'], true])

    const staged = await store.stage(Readable.from([data.subarray(0, 6 * MIB)]), {
      deferred: true,
      form: {},
    })
    await send('PutObject', { Key: (await keys())[0], Body: '' })
    await expect(staged.publish('b')).rejects.toThrow(
      'The upload was removed while it was being copied',
    )
    expect(await keys()).not.toContain('b')
  })

  test('a sweep aborts the parts of a crashed upload in a folder', async () => {
    const { namer, bucket, send, keys } = await setUp({ prefix: 'in/' })
    const openUploads = async () =>
      (await send('ListMultipartUploads', { Prefix: 'in/a.bin' })).Uploads ?? []
    const config = { ...server.config, ...clientOptions }
    const { kill } = startStalledUpload('a.bin', config, { bucket, prefix: 'in' })
    await expect.poll(openUploads, { timeout: 60_000 }).toHaveLength(1)
    await kill()
    await expect.poll(() => namer.sweep({ olderThan: 0 })).toBe(1)
    expect([await keys(), await openUploads()]).toEqual([[], []])
  })
})
