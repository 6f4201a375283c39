// The hook `prepare`, on every road into a store.
import { randomBytes, randomInt } from 'node:crypto'
import { PassThrough, Readable } from 'node:stream'
import { buffer, text } from 'node:stream/consumers'
import express from 'express'
import multer from 'multer'
import { createNamer } from 'nameclaim'
import { uploads } from 'nameclaim/express'
import { receive } from 'nameclaim/form'
import { createInbox } from 'nameclaim/inbox'
import { multerStorage } from 'nameclaim/multer'
import { expect, test } from 'vitest'
import { range, sha256, withCode } from '../helpers/common.js'
import { scratch, write } from '../helpers/files.js'
import { formOf, post, requestOf, serve } from '../helpers/http.js'

const byMulter = (make) => async (namer, name, data, values) => {
  let outcome
  const url = await serve(
    express().use((req, res) =>
      make(namer, formOptions(values)).single('files')(req, res, (error) =>
        res.json({ at: (outcome = [error, req.file]).length }),
      ),
    ),
  )
  await post(url, { name, data })
  if (outcome[0]) throw outcome[0]
  return outcome[1]
}

const formOptions = (values) => (values ? { values: () => values } : {})

export const ROADS = {
  save: (namer, name, data, values) =>
    namer.save(name, Readable.from([data.slice(0, 2), data.slice(2)]), { values }),
  adopt: (namer, name, data, values) =>
    namer.adopt(name, write(scratch(), 'source', data), { values }),
  receive: async (namer, name, data, values) =>
    (await receive(requestOf(formOf({ name, data })), namer, formOptions(values))).files[0],
  'the engine': byMulter((namer, options) => multer({ storage: multerStorage(namer, options) })),
  'uploads()': byMulter(uploads),
  keep: async (namer, name, data, values) =>
    createInbox(namer).keep((await createInbox(namer).put(name, data)).ticket, { values }),
}

/** `open` is as for `storeContract`. */
export function prepareContract(open) {
  async function setUp(options) {
    const { store, contents } = await open()
    const namerWith = (more) => createNamer({ store, format: '%f', ...options, ...more })
    const named = async () =>
      Object.fromEntries(
        Object.entries(await contents()).filter(([name]) => !name.includes('.nameclaim/inbox')),
      )
    return { store, named, namerWith }
  }

  test.each(Object.entries(ROADS))(
    'changes or refuses a file on its way through %s',
    async (_, road) => {
      const { named, namerWith } = await setUp({
        format: '%4Y/%{by}/%b_%4x%e',
        allow: ['txt', 'md'],
        UTC: true,
      })
      const refusal = new Error('no')
      const broken = () =>
        Readable.from(
          (async function* () {
            yield 'half'
            throw refusal
          })(),
        )
      const values = { by: 'hook' }
      for (const [prepare, error] of [
        [() => Promise.reject(refusal), refusal],
        [() => ({ values, data: broken() }), refusal],
        [() => ({ values, data: 'x', siblings: { '.a': broken() } }), refusal],
        [() => ({ values, extension: 'exe' }), withCode('ERR_EXTENSION_NOT_ALLOWED')],
        [() => ({ values, extension: '/../x' }), withCode('ERR_OPTION')],
      ])
        expect(
          await road(namerWith({ prepare }), 'é.txt', 'mine').catch((thrown) => thrown),
        ).toEqual(error)
      expect(await named()).toEqual({})

      const seen = []
      async function prepare({ stream, signal, ...about }) {
        seen.push(about, await text(stream()), signal.aborted)
        const data = stream().map((chunk) => `${chunk}!`.toUpperCase())
        return { data, extension: '.md', time: 0, values, siblings: { '.xmp': stream() } }
      }
      const saved = await road(namerWith({ prepare }), 'é.txt', 'mine')
      expect(seen).toEqual([
        { displayName: 'é.txt', type: 'text/plain', size: 4, values: {} },
        'mine',
        false,
      ])
      const stem = `1970/hook/e_${sha256('MINE!').slice(0, 4)}`
      expect(saved).toMatchObject({
        size: 5,
        checksum: sha256('MINE!'),
        siblings: { '.xmp': { size: 4 } },
      })
      expect(await named()).toEqual({ [`${stem}.md`]: 'MINE!', [`${stem}.xmp`]: 'mine' })
    },
  )

  test.each(['receive', 'keep'])(
    'reads a large file twice through %s, which is stored as it came',
    async (road) => {
      const [data, digests] = [randomBytes(6 * 2 ** 20), []]
      async function prepare({ stream }) {
        stream().read(0)
        digests.push(...(await Promise.all(range(2).map(() => buffer(stream()).then(sha256)))))
      }
      const namer = (await setUp()).namerWith({ prepare })
      await ROADS[road](namer, 'a', data)
      expect([...digests, sha256(await buffer(await namer.read('a')))]).toEqual(
        range(3).map(() => sha256(data)),
      )
    },
  )

  test('sees the bytes as they came, though a wrapper changes what is staged', async () => {
    const { store, named, namerWith } = await setUp()
    const stage = (bytes, options) =>
      store.stage(
        Readable.from(bytes).map((chunk) => Buffer.from(chunk).reverse()),
        options,
      )
    const prepare = async ({ stream, size }) => ({
      siblings: { '.a': `${await text(stream())}${size}` },
    })
    await namerWith({ store: { ...store, stage }, prepare }).save('a', 'abc')
    expect(await named()).toEqual({ a: 'cba', 'a.a': '3cba' })
  })

  test("the call's own time, values and siblings win", async () => {
    const unneeded = new PassThrough()
    const prepare = () => ({
      time: 0,
      values: { a: 'hook', b: { c: 'hook' } },
      siblings: { '.x': unneeded, '.y': 'hook' },
    })
    const { named, namerWith } = await setUp({ format: '%4Y-%{a}-%{b.c}', UTC: true, prepare })
    await namerWith().save('', 'mine', {
      time: 1e12,
      values: { a: 'call' },
      siblings: { '.x': 'call' },
    })
    expect(await named()).toEqual({
      '2001-call-hook': 'mine',
      '2001-call-hook.x': 'call',
      '2001-call-hook.y': 'hook',
    })
    expect(unneeded.destroyed).toBe(true)
  })

  test.each(Object.entries(ROADS))('changes its chunks in place through %s', async (_, road) => {
    async function prepare({ stream }) {
      for await (const chunk of stream()) chunk.fill('!')
    }
    const { named, namerWith } = await setUp({ prepare })
    await road(namerWith(), 'a', 'mine')
    expect(await named()).toEqual({ a: 'mine' })
  })

  /** All that this hook gives names its run. */
  function numberedRuns() {
    let runs = 0
    return () => {
      const run = `${++runs}`
      const siblings = { '.iv': run, [`.only${run}`]: run }
      return { data: run, extension: `e${run}`, values: { run }, time: 1000 * run, siblings }
    }
  }
  const BY_RUN = { format: '%{run}/%1s-%f', checksum: 'sha256' }
  async function expectOneRun(kept, named) {
    const [run] = kept.name.split('/')
    const stem = `${run}/${run}-a`
    expect(kept).toMatchObject({ name: `${stem}.e${run}`, checksum: sha256(run) })
    expect(await named()).toEqual({
      [kept.name]: run,
      [`${stem}.iv`]: run,
      [`${stem}.only${run}`]: run,
    })
  }

  test('keeps at once store the bytes, siblings, values, time and extension of one run', async () => {
    const { named, namerWith } = await setUp({ ...BY_RUN, prepare: numberedRuns() })
    const { ticket } = await createInbox(namerWith()).put('a.txt', 'mine')
    const all = await Promise.all(range(4).map(() => createInbox(namerWith()).keep(ticket)))
    expect(all).toEqual(range(4).map(() => all[0]))
    await expectOneRun(all[0], named)
  })

  test.each([1, 2, 3])('so does a retry after write %i has failed', async (failing) => {
    let [runs, writes] = [0, 0]
    const prepare = () => ({ data: `${++runs}`, siblings: { '.iv': `${runs}` } })
    const { store, named, namerWith } = await setUp({ prepare })
    const { ticket } = await createInbox(namerWith()).put('a', 'mine')
    async function stage(...args) {
      const staged = await store.shelf().stage(...args)
      const publish = (...where) =>
        ++writes === failing ? Promise.reject(new Error('down')) : staged.publish(...where)
      return { ...staged, publish }
    }
    const faulty = { ...store, shelf: () => ({ ...store.shelf(), stage }) }
    await expect(createInbox(namerWith({ store: faulty })).keep(ticket)).rejects.toThrow('down')
    await createInbox(namerWith()).keep(ticket)
    expect(await named()).toEqual({ a: '2', 'a.iv': '2' })
  })

  test("a file that grows past the inbox's maxSize is kept again", async () => {
    const { namerWith } = await setUp({ prepare: () => ({ data: 'x'.repeat(100) }) })
    const inbox = createInbox(namerWith(), { maxSize: 10 })
    const { ticket } = await inbox.put('a', 'mine')
    expect(await inbox.keep(ticket)).toEqual(await inbox.keep(ticket))
  })

  test('a drop during the hook, and then an abort, leave no file', async () => {
    const { store, named, namerWith } = await setUp()
    const controller = new AbortController()
    const prepare = () => inbox.drop(ticket).then(() => ({ data: 'made' }))
    async function hold(...args) {
      const held = await store.shelf().hold(...args)
      const publish = (...where) => held.staged.publish(...where).finally(() => controller.abort())
      return held && { ...held, staged: { ...held.staged, publish } }
    }
    const watched = { ...store, shelf: () => ({ ...store.shelf(), hold }) }
    const inbox = createInbox(namerWith({ store: watched, prepare }))
    const { ticket } = await inbox.put('a', 'mine')
    await expect(inbox.keep(ticket, { signal: controller.signal })).rejects.toThrow(/abort/)
    await expect.poll(named, { timeout: 5000 }).toEqual({})
  })

  test.each(['%f', '%t/%b%[-%i%]%e', '%x'])(
    'with %s, keep gives one set though each run gives other bytes',
    async (format) => {
      const fresh = () => randomBytes(8).toString('hex')
      const prepare = () => ({
        data: fresh(),
        time: randomInt(1e12),
        siblings: { '.xmp': fresh() },
      })
      const { store, named, namerWith } = await setUp({ format, prepare })
      const inbox = createInbox(namerWith())
      const { ticket } = await inbox.put('a.txt', 'mine')
      const touch = (name) => !name.endsWith('.xmp') || Promise.reject(new Error('down'))
      await expect(createInbox(namerWith({ touch })).keep(ticket)).rejects.toThrow('down')
      expect(await text(await inbox.read(ticket))).toBe('mine')

      const [first, ...others] = await Promise.all(
        range(4).map(() => createInbox(namerWith()).keep(ticket)),
      )
      expect([...others, await inbox.keep(ticket)]).toEqual(range(4).map(() => first))
      expect(Object.keys(await named()).sort()).toEqual(
        [first.name, first.siblings['.xmp'].name].sort(),
      )
      expect(first).toMatchObject({ size: 16 })
      expect((await Readable.from(await store.shelf().entries()).toArray()).join()).not.toMatch(
        /\.data/,
      )
    },
  )
}
