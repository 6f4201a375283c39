import { setTimeout as sleep } from 'node:timers/promises'
import { createNamer } from 'nameclaim'
import { createInbox } from 'nameclaim/inbox'
import { expect, test } from 'vitest'
import { inParallel, listed, namesIn, range, stalledData, withCode } from '../helpers/common.js'

/** `open` is as for `storeContract`. */
export function listContract(open) {
  async function setUp(names, options) {
    const { store } = await open()
    const namer = createNamer({ store, format: '%P%F', ...options })
    await inParallel(names.length, 8, (n) =>
      createNamer({ store, format: names[n].replaceAll('%', '%%') }).save('', names[n]),
    )
    return { store, namer }
  }

  test('every file comes once, and a folder matches only itself', async () => {
    const names = ['1.txt', '1/a é+%20&.txt', '1/b/c', '12/d']
    const { namer } = await setUp(names)
    expect(await namesIn(namer)).toEqual(names)
    for (const folder of ['1', '1/'])
      expect(await namesIn(namer, { folder })).toEqual(names.slice(1, 3))
    for (const folder of ['2', '1.txt', '1/b/c/d'])
      expect(await namesIn(namer, { folder })).toEqual([])
    expect(await listed(namer, { folder: '12' })).toEqual([
      {
        name: '12/d',
        size: 4,
        modified: expect.any(Date),
        fingerprint: expect.stringMatching(/^\w{20,}$/),
      },
    ])
  })

  test('a folder that could mean everyone, or lead out, is refused', async () => {
    const { namer } = await setUp(['a/b'])
    for (const folder of ['', null, undefined, 1])
      await expect(listed(namer, { folder })).rejects.toThrow(withCode('ERR_OPTION'))
    for (const folder of ['/', '.', './a', 'a//', '..', 'a/..', '.nameclaim'])
      await expect(listed(namer, { folder })).rejects.toThrow(withCode('ERR_NAME_INVALID'))
  })

  test('running and waiting uploads and dotfiles are hidden, and empty files are not', async () => {
    const { store, namer } = await setUp([])
    for (const name of ['.env', 'a/.git/config']) await store.claim(name)
    await namer.save('empty', '')
    await createInbox(namer).put('waiting.txt', 'text')
    const { data, resume } = stalledData(Buffer.alloc(6 * 2 ** 20))
    const saving = namer.save('running', data)
    await sleep(300)
    expect(await namesIn(namer)).toEqual(['empty'])
    resume()
    await saving
    expect(await namesIn(namer)).toEqual(['empty', 'running'])
  })

  test('a loop that releases what it gets misses nothing, and spares later holders', async () => {
    const { namer } = await setUp(range(24).map((n) => `${n % 3}/${n}`))
    await namer.save('large', Buffer.alloc(6 * 2 ** 20))
    const files = []
    for await (const file of namer.list()) files.push([file, await namer.release(file)])
    expect([files.filter(([, isDeleted]) => isDeleted).length, await namesIn(namer)]).toEqual([
      25,
      [],
    ])
    const [[file]] = files.filter(([{ name }]) => name === '0/0')
    await namer.save('0/0', '0/0')
    expect([await namer.release(file), await namesIn(namer)]).toEqual([false, ['0/0']])
  })

  test('a file is as old as its name', async () => {
    const { namer } = await setUp(['old', 'moves', 'copied'])
    await sleep(3100)
    await namer.save('new', 'text')
    await namer.move('moves', { name: 'moved' })
    await namer.copy('copied', { name: 'copy' })
    expect(await namesIn(namer, { olderThan: 2000 })).toEqual(['copied', 'old'])
    expect(await namesIn(namer, { olderThan: 60_000 })).toEqual([])
    for await (const file of namer.list({ olderThan: 2000 }))
      await namer.move(file, { name: `again/${file.name}` })
    expect(await namesIn(namer, { folder: 'again' })).toEqual(['again/copied', 'again/old'])
  })

  test('a signal ends a listing', async () => {
    const { namer } = await setUp(['a', 'b'])
    const controller = new AbortController()
    const files = namer.list({ signal: controller.signal })[Symbol.asyncIterator]()
    await files.next()
    controller.abort(new Error('enough'))
    await expect(files.next()).rejects.toThrow('enough')
  })
}
