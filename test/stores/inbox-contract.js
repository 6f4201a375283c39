import { PassThrough, Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { createNamer } from 'nameclaim'
import { createInbox } from 'nameclaim/inbox'
import { expect, test } from 'vitest'
import { range, sha256, withCode } from '../helpers/common.js'
import { PNG } from '../helpers/samples.js'
import { keepContract } from './keep-contract.js'

export const UNKNOWN = withCode('ERR_TICKET_UNKNOWN', { status: 404 })

/** What an inbox must do on every store. `open` is as for `storeContract`. */
export function inboxContract(open) {
  async function setUp(namerOptions, options) {
    const { store, contents, bucket, isInProcess } = await open()
    const namerWith = (more) =>
      createNamer({ store, format: '%b%[-%i%]%e', ...namerOptions, ...more })
    // Each stands for another server, which shares nothing but the store.
    const newInbox = (more) => createInbox(namerWith(more), options)
    const named = async () =>
      Object.fromEntries(Object.entries(await contents()).filter(([name]) => !name.startsWith('.')))
    const entries = async () => Readable.from(await store.shelf().entries()).toArray()
    return {
      store,
      namer: namerWith(),
      inbox: newInbox(),
      newInbox,
      named,
      entries,
      isRemote: Boolean(bucket) && !isInProcess,
    }
  }

  keepContract(setUp)

  test.each(['mine', ''])('%j waits out of sight, and is kept by another server', async (data) => {
    const { inbox, newInbox, named, entries } = await setUp({ format: '%k{user}/%f' })
    const { ticket, ...rest } = await inbox.put('résumé.txt', data)
    expect([ticket, rest]).toEqual([
      expect.stringMatching(/^[\w-]{41}$/),
      { displayName: 'résumé.txt', size: data.length },
    ])
    expect(await named()).toEqual({})
    expect((await entries()).join()).not.toContain(ticket.slice(9))
    expect(await text(await inbox.read(ticket))).toBe(data)

    await expect(inbox.keep(ticket)).rejects.toThrow(withCode('ERR_VALUE_MISSING'))
    const kept = await newInbox().keep(ticket, { values: { user: 7 } })
    expect(kept).toMatchObject({
      name: '7/resume.txt',
      displayName: 'résumé.txt',
      size: data.length,
    })
    expect(await inbox.keep(ticket, { values: { user: 8 } })).toEqual(kept)
    await inbox.drop(ticket)
    expect(await inbox.keep(ticket)).toEqual(kept)
    expect(await named()).toEqual({ '7/resume.txt': data })
    expect((await entries()).join()).not.toContain('.data')
  })

  test.each(['%f', '%b%[-%i%]%e', '%8r%e', '%{n}/%f'])(
    'simultaneous keeps with %s give one name and leave one set',
    async (format) => {
      const { inbox, newInbox, named } = await setUp({ format })
      const { ticket } = await inbox.put('a.txt', 'mine')
      const keep = (n) =>
        newInbox().keep(ticket, { values: { n }, siblings: { '.xmp': `notes ${n}` } })
      const [first, ...others] = await Promise.all(range(6).map(keep))
      for (const other of others) expect(other).toEqual(first)
      expect(await named()).toEqual({
        [first.name]: 'mine',
        [first.siblings['.xmp'].name]: expect.stringMatching(/^notes/),
      })
    },
  )

  test('tickets with the same name and bytes are kept apart, but not with %x', async () => {
    const { inbox, newInbox, named } = await setUp()
    const put = () => Promise.all(range(4).map(() => inbox.put('a', 'abc')))
    await Promise.all((await put()).map(({ ticket }) => inbox.keep(ticket)))
    const shared = await Promise.all(
      (await put()).map(({ ticket }) => newInbox({ format: '%4x' }).keep(ticket)),
    )
    expect(shared.filter(({ existed }) => !existed)).toMatchObject([{ checksum: sha256('abc') }])
    expect(Object.keys(await named()).sort()).toEqual(['a', 'a-1', 'a-2', 'a-3', 'ba78'])
  })

  test('a keep that fails leaves the upload, and a later one may use other values', async () => {
    const { inbox, newInbox, namer, named } = await setUp({ format: '%{album}/%f' })
    const { ticket } = await inbox.put('a.txt', 'mine')
    const into = (album) => ({ values: { album }, siblings: { '.xmp': album } })
    await namer.save('a.txt', 'theirs', { values: { album: 'x' } })
    await expect(inbox.keep(ticket, into('x'))).rejects.toThrow(withCode('ERR_NAME_TAKEN'))
    const exists = () => Promise.reject(new Error('down'))
    await expect(newInbox({ exists }).keep(ticket, into('y'))).rejects.toThrow('down')
    await inbox.keep(ticket, into('z'))
    expect(await named()).toEqual({ 'x/a.txt': 'theirs', 'z/a.txt': 'mine', 'z/a.xmp': 'z' })
  })

  test('put refuses what it can, and keep checks again', async () => {
    const { inbox, newInbox, entries } = await setUp(
      { allow: ['png'], checkContent: true },
      { maxSize: 1000 },
    )
    await expect(inbox.put('a.exe', PNG)).rejects.toThrow(withCode('ERR_EXTENSION_NOT_ALLOWED'))
    await expect(inbox.put('a.png', 'text')).rejects.toThrow(withCode('ERR_CONTENT_MISMATCH'))
    await expect(inbox.put('a.png', Buffer.concat([PNG], 1001))).rejects.toThrow(
      withCode('LIMIT_FILE_SIZE'),
    )
    await expect(
      inbox.put('a.png', new PassThrough(), { signal: AbortSignal.timeout(20) }),
    ).rejects.toThrow(/timeout/)
    expect(await entries()).toEqual([])
    const { ticket } = await inbox.put('blob', PNG)
    await expect(newInbox({ allow: ['pdf'] }).keep(ticket)).rejects.toThrow(
      withCode('ERR_EXTENSION_NOT_ALLOWED'),
    )
    expect((await inbox.keep(ticket)).name).toBe('blob.png')
  })

  test('a ticket that is malformed, unknown or dropped is unknown', async () => {
    const { inbox, entries } = await setUp()
    const { ticket } = await inbox.put('a', 'mine')
    const isUnknown = async (each) => {
      for (const call of [inbox.read, inbox.keep, inbox.drop])
        await expect(call(each)).rejects.toThrow(UNKNOWN)
    }
    const others = [
      undefined,
      [ticket],
      '',
      '../a',
      `${ticket}\n`,
      `z${ticket}`,
      ticket.slice(0, 9) + 'a'.repeat(32),
    ]
    for (const other of others) await isUnknown(other)
    await inbox.drop(ticket)
    await isUnknown(ticket)
    expect(await entries()).toEqual([])
  })

  test("a ticket's time starts after the last byte", async () => {
    const { inbox } = await setUp({}, { lifetime: 60_000 })
    let ended
    async function* slowly() {
      yield Buffer.alloc(6 * 2 ** 20)
      await sleep(300)
      ended = Date.now()
      yield 'end'
    }
    const { ticket } = await inbox.put('a', slowly())
    expect(parseInt(ticket, 36)).toBeGreaterThanOrEqual(ended + 60_000)
  })

  test('sweep removes what has expired, and no kept or waiting file', async () => {
    const { namer, named, entries, isRemote } = await setUp()
    const lifetime = isRemote ? 8000 : 2000
    const inbox = createInbox(namer, { lifetime })
    const lasting = await createInbox(namer).put('c', '3')
    const kept = await inbox.put('a', '1')
    await inbox.keep(kept.ticket)
    const left = await inbox.put('b', '2')
    expect(await namer.sweep({ olderThan: 0 })).toBe(0)
    await sleep(lifetime + 100)
    for (const { ticket } of [kept, left]) await expect(inbox.keep(ticket)).rejects.toThrow(UNKNOWN)
    expect([await namer.sweep(), await inbox.sweep()]).toEqual([2, 0])
    expect(await entries()).toHaveLength(2)
    await inbox.keep(lasting.ticket)
    expect(await named()).toEqual({ a: '1', c: '3' })
  })
}
