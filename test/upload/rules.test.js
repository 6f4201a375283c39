// Rules for each field, skipping, and the hook's place in a form.
import { setTimeout as sleep } from 'node:timers/promises'
import { createNamer, memoryStore } from 'nameclaim'
import { receive } from 'nameclaim/form'
import { createInbox } from 'nameclaim/inbox'
import { describe, expect, test } from 'vitest'
import { range, withCode } from '../helpers/common.js'
import { filesIn, openFilesIn, scratch } from '../helpers/files.js'
import { formOf, HEADERS, openForm, part, requestOf, sendBlindly, serve } from '../helpers/http.js'

const file = (field, name, size = 1) => ({ field, name, data: Buffer.alloc(size) })
const send = (namer, options, ...parts) => receive(requestOf(formOf(...parts)), namer, options)
function inMemory(options) {
  const store = memoryStore()
  return Object.assign(createNamer({ store, format: '%f', ...options }), { store })
}

describe('rules for each field', () => {
  function setUp() {
    const [papers, avatars, later] = range(3).map(() => inMemory())
    const fileFields = {
      avatar: { to: avatars, files: 1, fileSize: 20, required: true },
      papers: { files: 3 },
      draft: { to: createInbox(later) },
    }
    const left = async () => [
      ...papers.store.files.keys(),
      ...avatars.store.files.keys(),
      ...(await later.store.shelf().entries()),
    ]
    return {
      avatars,
      left,
      take: (...parts) =>
        send(papers, { fileFields, limits: { files: 1, fileSize: 10 } }, ...parts),
    }
  }
  const avatar = file('avatar', 'me', 20)
  const papers = (count) => range(count).map((n) => file('papers', `p${n}`))

  test("send files to their places, under limits that replace the form's", async () => {
    const { take, avatars } = setUp()
    const { files, skipped } = await take(...papers(3), avatar, file('draft', 'd'))
    expect(files.map(({ key, ticket }) => key ?? ticket.length)).toEqual([
      'p0',
      'p1',
      'p2',
      'me',
      41,
    ])
    expect([[...avatars.store.files.keys()], skipped]).toEqual([['me'], []])
  })

  test.each([
    ['LIMIT_FILE_SIZE', 413, 'avatar', [file('avatar', 'me', 21)]],
    ['LIMIT_FILE_COUNT', 413, 'avatar', [avatar, avatar]],
    ['LIMIT_FILE_COUNT', 413, 'papers', [avatar, ...papers(4)]],
    ['ERR_FILE_MISSING', 400, 'avatar', [...papers(1), file('avatar', '', 0)]],
    ['LIMIT_UNEXPECTED_FILE', 400, 'constructor', [avatar, file('constructor', 'x')]],
    ['LIMIT_FILE_SIZE', 413, undefined, [avatar, file('papers', 'p', 11)]],
    ['ERR_NAME_TAKEN', 409, undefined, [avatar, ...papers(1), ...papers(1)]],
  ])(
    '%s (%i) names the field %s, and leaves nothing anywhere',
    async (code, status, field, parts) => {
      const { take, left } = setUp()
      const error = await take(file('draft', 'd'), ...parts).catch((thrown) => thrown)
      expect([error.code, error.status, error.field, await left()]).toEqual([
        code,
        status,
        field,
        [],
      ])
      expect(error.message).toContain(field ?? '')
    },
  )

  test.each([{ a: { to: {} } }, { a: { size: 1 } }, { a: true }, new Set(['a'])])(
    '%j is refused',
    async (fileFields) => {
      await expect(send(inMemory(), { fileFields })).rejects.toThrow(withCode('ERR_OPTION'))
    },
  )
})

describe('totalSize', () => {
  const TOO_LARGE = withCode('LIMIT_TOTAL_SIZE', { status: 413 })

  test('counts every byte, those of skipped files too', async () => {
    const parts = [file('a', 'a', 1000), { field: 'n', data: '1' }]
    const { length } = formOf(...parts)
    const take = (totalSize) =>
      send(inMemory(), { limits: { totalSize }, filter: () => false }, ...parts)
    expect((await take(length)).skipped).toHaveLength(1)
    await expect(take(length - 1)).rejects.toThrow(TOO_LARGE)
  })

  test('is given before any byte if Content-Length shows it, and the client hears it', async () => {
    const options = { limits: { totalSize: 1000 } }
    const silent = requestOf([], {
      body: new ReadableStream(),
      headers: { ...HEADERS, 'content-length': '1001' },
    })
    await expect(receive(silent, inMemory(), options)).rejects.toThrow(TOO_LARGE)
    const url = await serve((req, res) =>
      receive(req, inMemory(), options).catch(({ status }) => res.writeHead(status).end()),
    )
    expect(await sendBlindly(url, formOf(file('a', 'a', 2 ** 24)), 'close')).toBe(413)
  })
})

describe('filter', () => {
  test('skips a file, which no rule then judges', async () => {
    const namer = inMemory({ allow: ['jpg'], format: '%b%[-%i%]%e' })
    const filter = async ({ originalName }) => !(await sleep(5, originalName)).endsWith('.DS_Store')
    const options = { filter, limits: { files: 2, fileSize: 10 } }
    const junk = { ...file('f', 'Été/.DS_Store', 900_000), type: 'a/b' }
    const { files, skipped } = await send(
      namer,
      options,
      file('f', 'a.jpg', 1),
      junk,
      file('f', 'a.jpg', 2),
    )
    expect(files).toMatchObject([
      { key: 'a.jpg', size: 1 },
      { key: 'a-1.jpg', size: 2 },
    ])
    expect(skipped).toEqual([
      { field: 'f', originalName: 'Été/.DS_Store', displayName: '.DS_Store', type: 'a/b' },
    ])
    await expect(
      send(namer, { filter, fileFields: { f: { required: true } } }, junk),
    ).rejects.toThrow(withCode('ERR_FILE_MISSING'))
  })

  test("its error is the form's, and skipped files are bounded", async () => {
    const namer = inMemory()
    const filter = ({ type }) => type === 'text/plain' || Promise.reject(new Error(type))
    await expect(send(namer, { filter }, file('f', 'a.txt'), file('f', 'b.png'))).rejects.toThrow(
      'image/png',
    )
    const many = range(10_001).map(() => file('f', 'a'))
    await expect(send(namer, { filter: () => false }, ...many)).rejects.toThrow(
      withCode('LIMIT_PART_COUNT'),
    )
    expect(namer.store.files.size).toBe(0)
  })

  test('that never answers holds the request back, until the signal aborts', async () => {
    const controller = new AbortController()
    let sent = 0
    async function* chunks() {
      for (; ; sent += 10_000) yield part(file('f', 'a', 10_000))
    }
    const request = requestOf(chunks(), { signal: controller.signal })
    const received = receive(request, inMemory(), { filter: () => new Promise(() => {}) })
    await sleep(50)
    expect(sent).toBeLessThan(100_000)
    controller.abort()
    await expect(received).rejects.toThrow(withCode('ERR_FORM'))
  })
})

describe('prepare', () => {
  test('runs only on what has passed, for a few files at once, before any has a name', async () => {
    const seen = { now: 0, most: 0, named: 0, calls: 0 }
    async function prepare() {
      seen.calls++
      seen.most = Math.max(seen.most, ++seen.now)
      await sleep(2)
      seen.named += namer.store.files.size
      seen.now--
    }
    const namer = inMemory({ prepare, allow: ['bin', 'png'], checkContent: true })
    const parts = range(20).map((n) => file('f', `${n}.bin`))
    for (const [refused, code] of [
      [file('f', 'a.exe'), 'ERR_EXTENSION_NOT_ALLOWED'],
      [file('f', 'a.png'), 'ERR_CONTENT_MISMATCH'],
      [file('f', 'a.bin', 11), 'LIMIT_FILE_SIZE'],
    ])
      await expect(send(namer, { limits: { fileSize: 10 } }, ...parts, refused)).rejects.toThrow(
        withCode(code),
      )
    await send(namer, {}, ...parts)
    expect(seen).toEqual({ now: 0, most: 4, named: 0, calls: 20 })
  })

  test.each([
    ['receive', (req, namer) => receive(req, namer)],
    ['save', (req, namer) => namer.save('a', req)],
  ])('under %s, ends when the client leaves after its last byte', async (_, take) => {
    const dir = scratch()
    let signal
    const prepare = (upload) =>
      new Promise(() => void ((signal = upload.signal), upload.stream().read(0)))
    const namer = createNamer({ dir, prepare })
    const { request } = openForm(await serve((req) => take(req, namer).catch(() => {})))
    request.end(formOf(file('f', 'a', 900_000)))
    await expect.poll(() => signal?.aborted).toBe(false)
    request.destroy()
    await expect
      .poll(() => [signal.aborted, filesIn(dir), openFilesIn(dir)])
      .toEqual([true, [], []])
  })
})
