// A bucket that gives too few bytes, or is down for a while.
import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { createNamer } from 'nameclaim'
import { receive } from 'nameclaim/form'
import { createInbox } from 'nameclaim/inbox'
import { serve as serveFile } from 'nameclaim/serve'
import { objectStore } from 'nameclaim/store'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { mapDriver } from '../../examples/map-driver.ts'
import { withCode } from '../helpers/common.js'
import { formOf, requestOf, serve } from '../helpers/http.js'

function setUp(faultsOf) {
  const objects = new Map()
  const real = mapDriver(objects)
  const namerOn = (driver) =>
    createNamer({ store: objectStore(driver, { probe: false }), format: '%f' })
  return { objects, sound: namerOn(real), namer: namerOn({ ...real, ...faultsOf(real, objects) }) }
}

describe('a read that ends early with no error', () => {
  const SHORT = withCode('EIO', { message: expect.stringMatching(/gave only/) })
  const halving = (real) => ({
    async read(...args) {
      const answer = await real.read(...args)
      const bytes = answer && (await buffer(answer.bytes))
      return answer && { ...answer, bytes: Readable.from([bytes.subarray(0, bytes.length >> 1)]) }
    },
  })

  test('fails a form whose file is read back', async () => {
    const { namer, objects } = setUp(halving)
    const form = formOf({ name: 'a', data: Buffer.alloc(12 * 2 ** 20) })
    await expect(receive(requestOf(form), namer)).rejects.toThrow(SHORT)
    expect([...objects.keys()]).toEqual([])
  })

  test('fails read, serve and keep', async () => {
    const { namer, sound } = setUp(halving)
    await sound.save('a', 'the bytes')
    await expect(namer.read('a').then(buffer)).rejects.toThrow(SHORT)
    await expect(namer.read('a', { start: 2, end: 5 }).then(buffer)).rejects.toThrow(SHORT)

    const url = await serve((req, res) => serveFile(req, res, namer, 'a'))
    const download = fetch(url, { signal: AbortSignal.timeout(3000) }).then((got) => got.text())
    await expect(download).rejects.toThrow(TypeError)

    const { ticket } = await createInbox(sound).put('b', 'the bytes')
    await expect(createInbox(namer).keep(ticket)).rejects.toThrow(SHORT)
    expect((await createInbox(sound).keep(ticket)).size).toBe(9)
  })
})

describe('a bucket that goes down while a form gets its names', () => {
  const FORM = formOf(...['a', 'b', 'c'].map((name) => ({ name, data: name })))

  /** The third write begins the outage. With `lands`, it is stored and only its reply is lost. */
  const downFor = (milliseconds, lands) => (real) => {
    let downUntil = 0
    const unlessDown =
      (method) =>
      async (...args) => {
        if (method === 'create' && args[0] === 'c') {
          if (lands) await real.create(...args)
          await sleep(20)
          downUntil = Date.now() + milliseconds
        }
        if (Date.now() < downUntil) throw new Error('503')
        return real[method](...args)
      }
    return Object.fromEntries(['create', 'look', 'remove'].map((each) => [each, unlessDown(each)]))
  }

  test.each([false, true])('keeps no file once it is back (the write lands: %s)', async (lands) => {
    const { namer, objects } = setUp(downFor(500, lands))
    await expect(receive(requestOf(FORM), namer)).rejects.toThrow('503')
    await expect.poll(() => [...objects.keys()], { timeout: 5000 }).toEqual([])
  })

  test('has the files that are left reported as warnings', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
    // Each look at the clock finds that another 40 seconds have passed.
    let now = 0
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 40_000))
    onTestFinished(() => [warn, clock].forEach((spy) => spy.mockRestore()))
    const { namer, objects } = setUp(downFor(3000))
    await expect(receive(requestOf(FORM), namer)).rejects.toThrow('503')
    const left = warn.mock.calls.map(([{ code, file, cause }]) => [code, file.name, cause.message])
    expect(left.sort()).toEqual(
      [...objects.keys()].map((key) => ['NAMECLAIM_FILE_LEFT', key, '503']),
    )
    expect(left).toHaveLength(2)
  })
})

test('a form whose client leaves while its staged bytes are removed leaves no file', async () => {
  const client = new AbortController()
  const { namer, objects } = setUp((real) => ({
    remove: (...args) => (client.abort(), real.remove(...args)),
  }))
  const form = formOf({ name: 'a', data: Buffer.alloc(6 * 2 ** 20) })
  const request = requestOf(form, { signal: client.signal })
  await expect(receive(request, namer)).rejects.toThrow(withCode('ERR_FORM'))
  expect([[...objects.keys()], request.signal.aborted]).toEqual([[], true])
})

test('a bucket that refuses every write holds no caller up with retries', async () => {
  let requests = 0
  const denied = async () => (requests++, Promise.reject(new Error('403')))
  const { namer } = setUp(() => ({ create: denied, look: denied }))
  await expect(createInbox(namer).put('a', 'mine')).rejects.toThrow('403')
  expect(requests).toBeLessThan(6)
})

test('a bucket that refuses deletes says so at once each time, and later lets the file go', async () => {
  let isRefusing = true
  const { namer, objects } = setUp((real) => ({
    remove: (...args) => (isRefusing ? Promise.reject(new Error('403')) : real.remove(...args)),
  }))
  const file = await namer.save('a', 'mine')
  for (let n = 0; n < 2; n++) await expect(namer.release(file)).rejects.toThrow('403')
  isRefusing = false
  expect([await namer.release(file), objects.size]).toEqual([true, 0])
}, 10_000)

test('a sweep goes on after the first expired entry has vanished', async () => {
  const { namer, objects } = setUp((real, all) => ({
    async *list(prefix) {
      const listed = await Readable.from(real.list(prefix)).toArray()
      if (prefix.endsWith('inbox/')) all.delete(listed[0].key)
      yield* listed
    },
  }))
  const inbox = createInbox(namer, { lifetime: 1 })
  for (const name of ['a', 'b']) await inbox.put(name, name)
  await sleep(5)
  expect([await inbox.sweep(), objects.size]).toEqual([2, 0])
})
