// Keeps that are repeated, fail halfway, overlap or are dropped.
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { createNamer } from 'nameclaim'
import { createInbox } from 'nameclaim/inbox'
import { expect, test } from 'vitest'
import { range, withCode } from '../helpers/common.js'
import { PNG } from '../helpers/samples.js'

const UNKNOWN = withCode('ERR_TICKET_UNKNOWN', { status: 404 })
const down = () => Promise.reject(new Error('down'))
/** Of a.txt and its siblings, this comes last. */
const failingAtXmp = { touch: (name) => !name.endsWith('.xmp') || down() }
const SET = { siblings: { '-s.txt': 'small', '.xmp': 'notes' } }

/** A column of unique names in a database. */
function table() {
  const rows = new Set()
  const touch = async (name) => (await sleep(5), !rows.has(name) && Boolean(rows.add(name)))
  return { rows, touch, exists: (name) => rows.has(name) }
}

/** The store, with `before(kind)` run before each entry is made, and other methods in place of its shelf's. */
function meddling(store, { before, ...methods }) {
  const shelf = store.shelf()
  async function stage(...args) {
    const staged = await shelf.stage(...args)
    async function publish(entry, ...rest) {
      await before?.(entry.split('.')[1])
      return staged.publish(entry, ...rest)
    }
    return { ...staged, publish }
  }
  return { ...store, shelf: () => ({ ...shelf, stage, ...methods }) }
}

/** `setUp` is that of `inboxContract`. */
export function keepContract(setUp) {
  async function setUpTicket(namerOptions) {
    const context = await setUp(namerOptions)
    const { store, entries, inbox, newInbox } = context
    const { ticket } = await inbox.put('a.txt', 'mine')
    const entryOf = async (kind) => (await entries()).find((each) => each.endsWith(`.${kind}`))
    const meddled = (how) => newInbox({ store: meddling(store, how) })
    const undecided = meddled({ before: (kind) => kind === 'kept' && down() })
    const forget = async (kind) => store.shelf().remove(await entryOf(kind))
    return { ...context, ticket, entryOf, meddled, undecided, forget }
  }

  test.each([
    ['another save of that size', ({ namer }) => namer.save('a.txt', 'hers')],
    ['another save of those bytes', ({ namer }) => namer.save('a.txt', 'mine')],
    ['another ticket', ({ inbox }, other) => inbox.keep(other)],
    ['nobody', () => {}],
  ])('a released name that goes to %s is not given again', async (_, takeOver) => {
    const context = await setUpTicket()
    const { inbox, namer, named } = context
    for (let round = 0; round < 3; round++) {
      const [mine, other] = await Promise.all(range(2).map(() => inbox.put('a.txt', 'mine')))
      await namer.release((await inbox.keep(mine.ticket)).name)
      await takeOver(context, other.ticket)
      const before = await named()
      await expect(inbox.keep(mine.ticket)).rejects.toThrow(UNKNOWN)
      await inbox.drop(mine.ticket)
      expect(await named()).toEqual(before)
      await namer.release('a.txt')
    }
  })

  test("nor is a sibling's, and a store without stat goes by the bytes", async () => {
    const { store, inbox, newInbox, namer, ticket } = await setUpTicket()
    await inbox.keep(ticket, SET)
    await namer.release('a.xmp')
    await namer.save('a.xmp', 'other')
    await expect(inbox.keep(ticket, SET)).rejects.toThrow(UNKNOWN)

    const plain = newInbox({ store: { ...store, stat: undefined } })
    const second = (await plain.put('b', 'mine')).ticket
    expect(await plain.keep(second)).toEqual(await plain.keep(second))
    await namer.release('b')
    await namer.save('b', 'hers')
    await expect(plain.keep(second)).rejects.toThrow(UNKNOWN)
  })

  test.each([
    [undefined, 'longer'],
    ['md5', 'hers'],
  ])('a record of 0.2.0 with checksum %s is told from %j', async (checksum, theirs) => {
    const { store, inbox, newInbox, namer, ticket, entryOf } = await setUpTicket({ checksum })
    const kept = await inbox.keep(ticket)
    const [shelf, entry] = [store.shelf(), await entryOf('kept')]
    await shelf.remove(entry)
    const record = Buffer.from(JSON.stringify({ version: 1, ...kept }))
    const staged = await shelf.stage(Readable.from([record]))
    await staged.publish(entry).finally(() => staged.discard())

    expect(await inbox.keep(ticket)).toEqual(kept)
    expect(await newInbox({ checkContent: true, prepare() {} }).keep(ticket)).toEqual(kept)
    await namer.release('a.txt')
    await namer.save('a.txt', theirs)
    await expect(inbox.keep(ticket)).rejects.toThrow(UNKNOWN)
  })

  test('a repeated keep needs no sibling, even one that is used up', async () => {
    const { inbox, ticket } = await setUpTicket()
    async function* generator() {
      yield 'x'
    }
    const siblings = { '.a': Readable.from(['x']), '.b': generator(), '.c': new Response('x').body }
    expect(await inbox.keep(ticket, { siblings })).toEqual(await inbox.keep(ticket, { siblings }))
    const unneeded = Readable.from(range(100).map(() => Buffer.alloc(65_536)))
    await inbox.keep(ticket, { siblings: { '.a': unneeded } })
    expect(unneeded.destroyed).toBe(true)
  })

  test.each(['%f', '%b%[-%i%]%e', '%8r%e', '%{n}/%f'])(
    'with touch and %s, keeps that overlap reserve one set of names',
    async (format) => {
      const { rows, ...hooks } = table()
      const { newInbox, named, ticket } = await setUpTicket({ format, ...hooks })
      const keeps = range(4).map((n) => newInbox().keep(ticket, { values: { n }, ...SET }))
      expect(new Set((await Promise.all(keeps)).map(({ name }) => name)).size).toBe(1)
      expect([...rows].sort()).toEqual(Object.keys(await named()).sort())
      expect(rows.size).toBe(3)
    },
  )

  test.each(['%f', '%b%[-%i%]%e', '%8r%e'])(
    'with %s, a retry uses the name that touch has reserved',
    async (format) => {
      const { rows, ...hooks } = table()
      const { store, inbox, meddled, ticket } = await setUpTicket({ format, ...hooks })
      async function hold(...args) {
        const held = await store.shelf().hold(...args)
        return held && { ...held, staged: { publish: down, discard: () => held.staged.discard() } }
      }
      await expect(meddled({ hold }).keep(ticket, SET)).rejects.toThrow('down')
      const [reserved] = rows
      expect((await inbox.keep(ticket, SET)).siblings['-s.txt'].name).toBe(reserved)
      expect(rows.size).toBe(3)
    },
  )

  test.each([
    ['a hook that fails', { touch: down }, 'down'],
    [
      'every name taken',
      { format: '%{n}/%8r', touch: () => false, maxTries: 3 },
      withCode('ERR_NAME_TAKEN'),
    ],
    ['a refused name', { allow: ['png'] }, withCode('ERR_EXTENSION_NOT_ALLOWED')],
  ])('keeps with changing values and %s leave a short journal', async (_, failing, error) => {
    const { inbox, newInbox, entries, ticket } = await setUpTicket({ format: '%{n}/%f' })
    const counts = []
    for (const n of range(9)) {
      const options = { values: { n }, siblings: { '.xmp': 'notes' } }
      await expect(newInbox(failing).keep(ticket, options)).rejects.toThrow(error)
      counts.push((await entries()).length)
    }
    expect(new Set(counts.slice(4)).size).toBe(1)
    expect((await inbox.keep(ticket, { values: { n: 'last' } })).name).toBe('last/a.txt')
  })

  test.each([
    ['halfway', ({ newInbox }) => newInbox(failingAtXmp)],
    ['after publishing', ({ undecided }) => undecided],
  ])('after a keep has failed %s', async (_, failing) => {
    const context = await setUpTicket({ format: '%{n}/%f' })
    const { inbox, namer, named, ticket } = context
    const fail = (each, n) =>
      expect(failing(context).keep(each, { values: { n }, ...SET })).rejects.toThrow('down')

    // The values and the siblings are those of the call that succeeds.
    await fail(ticket, 1)
    await inbox.keep(ticket, { values: { n: 2 }, siblings: { '.xmp': 'later' } })
    const kept = { '2/a.txt': 'mine', '2/a.xmp': 'later' }
    expect(await named()).toEqual(kept)

    // A drop removes what is still the upload's own.
    const second = (await inbox.put('a.txt', 'mine')).ticket
    for (const n of [3, 4]) await fail(second, n)
    await namer.release('3/a-s.txt')
    await namer.save('a-s.txt', 'small', { values: { n: 3 } })
    expect(await named()).toHaveProperty(['4/a-s.txt'])
    await inbox.drop(second)
    expect(await named()).toEqual({ ...kept, '3/a-s.txt': 'small' })
    for (const call of [inbox.keep, inbox.read, inbox.drop])
      await expect(call(second)).rejects.toThrow(UNKNOWN)
  })

  test('what a failed keep has named by %x stays, whichever inbox drops it', async () => {
    const { inbox, newInbox, named, ticket } = await setUpTicket()
    const keeping = newInbox({ format: '%4x%e', ...failingAtXmp }).keep(ticket, SET)
    await expect(keeping).rejects.toThrow('down')
    await inbox.drop(ticket)
    expect(Object.values(await named()).sort()).toEqual(['mine', 'small'])
  })

  test.each([false, true])(
    'drop spares a kept file whose record is lost (bytes left: %s)',
    async (areLeft) => {
      const { store, inbox, newInbox, meddled, named, ticket, forget } = await setUpTicket()
      await expect(newInbox(failingAtXmp).keep(ticket, SET)).rejects.toThrow('down')
      const remove = (entry) =>
        areLeft && /\.(?:data|sibling)/.test(entry) ? down() : store.shelf().remove(entry)
      await meddled({ remove }).keep(ticket, SET)
      await forget('kept')
      await inbox.drop(ticket)
      expect(await named()).toEqual({ 'a.txt': 'mine', 'a-s.txt': 'small', 'a.xmp': 'notes' })
    },
  )

  test.each(['try-0', 'kept'])(
    'a drop just before %s leaves a whole set or none',
    async (moment) => {
      const { inbox, meddled, named, ticket } = await setUpTicket()
      const racing = meddled({
        before: (kind) => kind === moment && inbox.drop(ticket).catch(() => {}),
      })
      const outcome = await racing.keep(ticket, SET).then(
        () => 3,
        ({ code }) => code,
      )
      expect([outcome, Object.keys(await named()).length]).toBeOneOf([
        [3, 3],
        ['ERR_TICKET_UNKNOWN', 0],
      ])
    },
  )

  test('a keep that fails halfway just before a drop removes the upload leaves nothing', async () => {
    const { store, newInbox, meddled, named, ticket } = await setUpTicket()
    async function remove(entry) {
      if (entry.endsWith('.upload'))
        await expect(newInbox(failingAtXmp).keep(ticket, SET)).rejects.toThrow('down')
      await store.shelf().remove(entry)
    }
    await meddled({ remove }).drop(ticket)
    expect(await named()).toEqual({})
  })

  test('a keep just before a drop decides keeps its files', async () => {
    const { inbox, newInbox, meddled, named, ticket } = await setUpTicket()
    await expect(newInbox(failingAtXmp).keep(ticket, SET)).rejects.toThrow('down')
    await meddled({ before: (kind) => kind === 'kept' && inbox.keep(ticket, SET) }).drop(ticket)
    expect(Object.keys(await named())).toHaveLength(3)
  })

  test("two drops at once don't delete the name's next holder", async () => {
    const { store, namer, newInbox, named, ticket } = await setUpTicket()
    await expect(newInbox(failingAtXmp).keep(ticket, SET)).rejects.toThrow('down')
    async function release(name, ...rest) {
      await sleep(30)
      await store.release(name, ...rest)
      await namer.save(name, 'hers')
    }
    await Promise.allSettled(
      range(2).map(() => newInbox({ store: { ...store, release } }).drop(ticket)),
    )
    expect(await named()).toEqual({ 'a-s.txt': 'hers', 'a.txt': 'hers' })
  })

  test("every keep obeys its own inbox's allow and maxSize", async () => {
    const { store, inbox, namer, named } = await setUp()
    const { ticket } = await inbox.put('page.html', Buffer.concat([PNG], 5000))
    const pictures = createInbox(createNamer({ store, allow: ['png'] }))
    for (const files of [0, 1]) {
      await expect(createInbox(namer, { maxSize: 100 }).keep(ticket)).rejects.toThrow(
        withCode('LIMIT_FILE_SIZE'),
      )
      await expect(pictures.keep(ticket)).rejects.toThrow(withCode('ERR_EXTENSION_NOT_ALLOWED'))
      expect(Object.keys(await named())).toHaveLength(files)
      await createInbox(namer, { maxSize: 5000 }).keep(ticket)
    }
  })

  test.each([{ checkContent: true }, { prepare() {} }])(
    'what a lax inbox has kept is refused by one with %j',
    async (strict) => {
      const { inbox, newInbox, ticket } = await setUpTicket()
      await inbox.keep(ticket)
      const message = expect.stringContaining(Object.keys(strict)[0])
      await expect(newInbox(strict).keep(ticket)).rejects.toThrow(
        withCode('ERR_TICKET_UNKNOWN', { message }),
      )
      const second = (await inbox.put('b.txt', 'mine')).ticket
      const kept = await newInbox(strict).keep(second)
      expect([await newInbox(strict).keep(second), await inbox.keep(second)]).toEqual([kept, kept])
    },
  )

  test('a keep that is aborted during touch keeps its reservation for the retry', async () => {
    const { rows, touch } = table()
    const { newInbox, ticket } = await setUpTicket({ format: '%f' })
    const controller = new AbortController()
    let retry
    async function slowly(name) {
      const won = await touch(name)
      controller.abort()
      retry = newInbox({ touch }).keep(ticket)
      return sleep(200, won)
    }
    const { signal } = controller
    await newInbox({ touch: slowly })
      .keep(ticket, { signal })
      .catch(() => {})
    expect([(await retry).name, [...rows]]).toEqual(['a.txt', ['a.txt']])
  })

  test('a retry of a keep that failed halfway needs no stream a second time', async () => {
    const { inbox, newInbox, named, ticket } = await setUpTicket()
    const siblings = { '-s.txt': Readable.from(['small']), '.xmp': Readable.from(['notes']) }
    await expect(newInbox(failingAtXmp).keep(ticket, { siblings })).rejects.toThrow('down')
    await inbox.keep(ticket, { siblings })
    expect(await named()).toEqual({ 'a.txt': 'mine', 'a-s.txt': 'small', 'a.xmp': 'notes' })
  })

  test('a ticket is known only in its scope', async () => {
    const { namer } = await setUp()
    const scopes = [undefined, 'avatars', 'papers']
    const inScope = (scope) => createInbox(namer, { scope })
    for (const own of scopes) {
      const { ticket } = await inScope(own).put('a', 'mine')
      for (const other of scopes.filter((each) => each !== own).map(inScope)) {
        for (const call of [other.read, other.keep, other.drop])
          await expect(call(ticket)).rejects.toThrow(UNKNOWN)
      }
      expect(await text(await namer.read((await inScope(own).keep(ticket)).name))).toBe('mine')
    }
  })
}
