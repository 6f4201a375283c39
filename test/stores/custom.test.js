// A bucket of one's own, and the check that proves a store.
import { buffer } from 'node:stream/consumers'
import { createNamer, diskStore, memoryStore } from 'nameclaim'
import { checkStore, objectStore } from 'nameclaim/store'
import { describe, expect, test } from 'vitest'
import { mapDriver } from '../../examples/map-driver.ts'
import { listed, withCode } from '../helpers/common.js'
import { filesIn, scratch } from '../helpers/files.js'
import { storeContract } from './contract.js'

describe('five methods', () =>
  storeContract(() => {
    const objects = new Map()
    const contents = () =>
      Object.fromEntries([...objects].map(([key, { data }]) => [key, `${data}`]))
    return { store: objectStore(mapDriver(objects)), contents, bucket: 'map', isInProcess: true }
  }))

test.each([undefined, {}, { ...mapDriver(), list: 1 }, { ...mapDriver(), signUpload() {} }])(
  'the driver %j is refused',
  (driver) => expect(() => objectStore(driver)).toThrow(withCode('ERR_OPTION')),
)

test("the check passes the library's own stores, and leaves no file", async () => {
  const [dir, objects] = [scratch(), new Map()]
  for (const store of [diskStore({ dir }), memoryStore(), objectStore(mapDriver(objects))])
    expect(await checkStore(store)).toHaveLength(12)
  expect([filesIn(dir), objects.size]).toEqual([[], 0])
})

test('the check passes over what a store has no method for', async () => {
  const { claim, has, release, stage } = memoryStore()
  expect(await checkStore({ claim, has, release, stage })).toHaveLength(6)
  await expect(checkStore({})).rejects.toThrow(withCode('ERR_OPTION'))
})

test('the check finds a store that releases a file by its name alone', async () => {
  const store = memoryStore()
  const releaseFile = async (name) => store.has(name) && (store.release(name), true)
  await expect(checkStore({ ...store, releaseFile })).rejects.toThrow(/by its fingerprint/)
})

test.each([
  [
    'overwrites',
    /claims wins: 20 of 20/,
    (real, objects) => ({
      create: (key, ...rest) => (objects.delete(key), real.create(key, ...rest)),
    }),
  ],
  [
    'overwrites with a large file',
    /6291456 bytes gets a name/,
    (real, objects) => ({
      async create(key, bytes, write) {
        if (bytes instanceof Uint8Array) return real.create(key, bytes, write)
        const whole = await buffer(bytes)
        objects.delete(key)
        return real.create(key, whole, write)
      },
    }),
  ],
  [
    'forgets marks',
    /marks were not kept/,
    (real) => ({
      create: (key, bytes, write) => real.create(key, bytes, { ...write, marks: {} }),
    }),
  ],
  ['ignores ranges', /bytes 10 to 19 are wrong/, (real) => ({ read: (key) => real.read(key, {}) })],
  [
    'has one ETag',
    /one ETag/,
    (real) => ({
      look: (key) => real.look(key).then((found) => found && { ...found, etag: '"1"' }),
      remove: async (key, seen, options) =>
        real.remove(key, (await real.look(key)) ?? seen, options),
    }),
  ],
  ['removes nothing', /can't be claimed again/, () => ({ remove: async () => {} })],
  ['lists nothing', /not listed/, () => ({ list: async function* () {} })],
])('the check finds a driver that %s', async (_, message, faultOf) => {
  const objects = new Map()
  const real = mapDriver(objects)
  const store = objectStore({ ...real, ...faultOf(real, objects) }, { probe: false })
  await expect(checkStore(store)).rejects.toThrow(
    withCode('ERR_STORE_UNSAFE', { message: expect.stringMatching(message) }),
  )
})

test('the check finds a listing that takes new files for old ones', async () => {
  const store = memoryStore()
  const list = (folder, options) => store.list(folder, { ...options, olderThan: undefined })
  await expect(checkStore({ ...store, list })).rejects.toThrow(/an hour old/)
})

test('a signal ends a listing whose driver never answers', async () => {
  const list = () => ({ [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) })
  const namer = createNamer({ store: objectStore({ ...mapDriver(), list }) })
  await expect(listed(namer, { signal: AbortSignal.timeout(20) })).rejects.toThrow(/timeout/)
})

test('a file is not released in favour of itself, if one road to its bucket rounds its time', async () => {
  const driver = mapDriver()
  const timed = (time) => ({
    ...driver,
    look: async (key) =>
      (await driver.look(key)) && { ...(await driver.look(key)), modified: new Date(time) },
  })
  const [from, to] = [5000, 5678].map((time) => createNamer({ store: objectStore(timed(time)) }))
  const file = await from.save('a.txt', 'text')
  await to.move(file, { from, keepName: true })
  expect((await from.stat(file.name)).size).toBe(4)
})
