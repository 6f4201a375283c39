// What a newcomer's slips lead to, and what the person who uploads is told.
import express from 'express'
import multer from 'multer'
import { createNamer, memoryStore } from 'nameclaim'
import { receive } from 'nameclaim/form'
import { createInbox } from 'nameclaim/inbox'
import { multerStorage } from 'nameclaim/multer'
import { describe, expect, test } from 'vitest'
import { withCode } from '../helpers/common.js'
import { formOf, post, requestOf, serve } from '../helpers/http.js'
import { runScript } from '../helpers/processes.js'
import { EXE, HEIC, JPEG, OLD_OFFICE, PDF, sample } from '../helpers/samples.js'
import { ROADS } from '../stores/prepare-contract.js'

describe('warnings', () => {
  /** The warnings of a new process that runs these lines. */
  const warningsOf = (lines, args) =>
    runScript(
      `import { createNamer } from 'nameclaim'
      import { uploads } from 'nameclaim/express'
      import { multerStorage } from 'nameclaim/multer'
      const warnings = []
      process.on('warning', ({ name, code, message }) => warnings.push({ name, code, message }))
      ${lines}
      setImmediate(() => console.log(JSON.stringify(warnings)))`,
      args,
    )

  test('a bare string with no tag is warned of once, and the cure is dir', async () => {
    const warnings = await warningsOf(`for (const make of [createNamer, multerStorage, uploads]) {
        make('for-' + make.name)
        make('for-' + make.name)
        make('%f')
        make({ format: 'meant.txt' })
      }`)
    expect(warnings).toEqual(
      ['createNamer', 'multerStorage', 'uploads'].map((name) => ({
        name: 'NameclaimWarning',
        code: 'NAMECLAIM_NO_TAG',
        message: expect.stringContaining(`{ dir: "for-${name}" }`),
      })),
    )
  })

  test.each(['uploads/', '/srv/uploads', '../uploads'])('the error for %s names dir', (folder) => {
    expect(() => createNamer(folder)).toThrow(
      withCode('ERR_TEMPLATE', { message: expect.stringContaining('"dir"') }),
    )
  })

  test('%m is warned of once beside a date, unless there is an hour or a second', async () => {
    const slips = ['%Y/%m/%f', '%4Y-%m-%D/%f', '%m-%D_%f', '%d{yyyy}/%m/%f', '%f%[_%10T%m%]']
    const meant = [
      '%Y/%M/%f',
      '%D%h%m%f',
      '%Y%m%s%f',
      '%m_%f',
      '%d{yyyy-HH}%m%f',
      '%Y%m%t',
      '%Y%%m',
    ]
    const formats = [...slips, ...meant, ...slips]
    const warnings = await warningsOf('for (const format of args) createNamer({ format })', formats)
    expect(warnings.map(({ message }) => /"(.*)"/.exec(message)[1])).toEqual(slips)
    for (const warning of warnings) {
      expect(warning).toMatchObject({ code: 'NAMECLAIM_MINUTE_IN_DATE' })
      expect(warning.message).toContain('write %M')
    }
  })

  test('a program that makes templates without end gets 100 warnings', async () => {
    const lines = "for (let n = 0; n < 300; n++) createNamer(n + '/%Y%m%f')"
    expect(await warningsOf(lines)).toHaveLength(100)
  })
})

describe.each(Object.entries(ROADS))('through %s', (_, road) => {
  test("prepare gets the call's values, also those that the template doesn't use", async () => {
    class Session {
      #user = 7
      album = 'Paris'
      get user() {
        return this.#user
      }
    }
    const prepare = ({ values }) => ({ values: { owner: `user${values.user}` } })
    const namer = createNamer({ store: memoryStore(), format: '%{owner}/%{album}/%f', prepare })
    const { name, key } = await road(namer, 'a.txt', 'text', new Session())
    expect(key ?? name).toBe('user7/Paris/a.txt')
  })

  test('a changed sibling of a known file is named, with a cure that works', async () => {
    const store = memoryStore()
    const send = (siblings, name = 'a.jpg') =>
      road(createNamer({ store, format: '%x%e', prepare: () => ({ siblings }) }), name, 'photo')
    await send({ '.xmp': 'notes', '-thumb.webp': 'small' })
    for (const name of ['a.jpg', 'a.JPG']) {
      const error = await send({ '.xmp': 'notes', '-thumb.webp': 'larger' }, name).catch((e) => e)
      expect(error).toMatchObject({ code: 'ERR_NAME_TAKEN', status: 409 })
      expect(error.message).toMatch(/sibling "-thumb\.webp".*version.*"-thumb-v2\.webp"/)
      expect(error.message).not.toContain('%r')
    }
    expect((await send({ '.xmp': 'notes', '-thumb-v2.webp': 'larger' })).existed).toBe(true)
  })

  test('a refusal of an extension that the bytes gave says so', async () => {
    const namer = createNamer({ store: memoryStore(), allow: ['jpg'], checkContent: true })
    await expect(road(namer, 'heic.jpg', HEIC)).rejects.toMatchObject({
      code: 'ERR_EXTENSION_NOT_ALLOWED',
      message:
        'The name ends in ".jpg", but the file is really a .heic file. ' +
        'Such files are not allowed. Allowed: .jpg.',
      displayName: 'heic.jpg',
    })
  })
})

test("the engine asks a thenable for its values once, as a database's query needs", async () => {
  const seen = []
  const query = { then: (resolve) => resolve({ user: seen.push('asked') }) }
  const prepare = ({ values }) => void seen.push(values)
  await ROADS['the engine'](createNamer({ store: memoryStore(), prepare }), 'a', 'x', query)
  expect(seen).toEqual(['asked', { user: 1 }])
})

test("with the engine, prepare doesn't see a field that follows the file", async () => {
  const seen = []
  const prepare = ({ values }) => void seen.push({ ...values })
  const storage = multerStorage({ store: memoryStore(), prepare, values: (req) => req.body })
  const url = await serve(express().use(multer({ storage }).any(), (req, res) => res.end()))
  await post(url, { field: 'early', data: '1' }, { name: 'a.txt' }, { field: 'late', data: '2' })
  expect(seen).toEqual([{ early: '1' }])
})

test.each([
  ['é.exe', 'ERR_EXTENSION_NOT_ALLOWED', {}],
  ['é.jpg', 'ERR_CONTENT_MISMATCH', {}],
  ['é.jpg', 'ERR_CONTENT_MISMATCH', { format: '%b.%{kind}', prepare() {} }],
])("a form's refusal says that it was %s that got %s", async (name, code, options) => {
  const allow = ['jpg']
  const namer = createNamer({ store: memoryStore(), allow, checkContent: true, ...options })
  const form = formOf({ name: 'good.jpg', data: JPEG }, { name, data: EXE })
  await expect(receive(requestOf(form), namer)).rejects.toThrow(
    withCode(code, { displayName: name }),
  )
})

test('a copy with keepName names the sibling whose name is taken', async () => {
  const [from, to] = [0, 1].map(() => createNamer({ store: memoryStore(), format: '%f' }))
  const file = await from.save('a.txt', 'mine', { siblings: { '.xmp': 'mine' } })
  await to.save('a.xmp', 'theirs')
  await expect(to.copy(file, { from, keepName: true })).rejects.toThrow('its sibling ".xmp" holds')
})

test("endings in place of a file's siblings are refused, and nothing is released", async () => {
  const store = memoryStore()
  const file = await createNamer({ store }).save('a.txt', 'x', { siblings: { '.xmp': 'x' } })
  await expect(createNamer({ store }).release({ ...file, siblings: ['.xmp'] })).rejects.toThrow(
    withCode('ERR_OPTION', { message: expect.stringContaining('"siblings"') }),
  )
  expect(store.files.size).toBe(2)
})

test('without %x, a taken sibling still gets the advice to vary the template', async () => {
  const namer = createNamer({ store: memoryStore(), format: '%f' })
  await namer.save('a.xmp', 'theirs')
  await expect(namer.save('a.jpg', 'x', { siblings: { '.xmp': 'mine' } })).rejects.toThrow('Add %r')
})

const starting = (hex) => Buffer.concat([Buffer.from(hex, 'hex'), Buffer.alloc(64)])
const WORD = Buffer.concat([OLD_OFFICE, Buffer.from('WordDocument\0', 'utf16le')])

test.each([
  ['is really a Linux program.', starting('7f454c46')],
  ['is really a Mac program.', starting('cffaedfe')],
  ['is really a Windows program.', EXE],
  ['is really an older Office document,', OLD_OFFICE],
  ['is really a .doc file.', WORD],
  ['is really a .docx file.', sample('text.docx')],
  ['is really a .pdf file.', PDF],
  ['is really text.', 'words'],
  ['is not in that format. Check that it opens', starting('0102')],
  ['The file is empty, so it is not a ".png" file.', ''],
])('a false picture is refused with "%s"', async (words, data) => {
  const namer = createNamer({ store: memoryStore(), checkContent: true })
  for (const way of [namer.save, createInbox(namer).put]) {
    const error = await way('a.png', data).catch((thrown) => thrown)
    expect(error).toMatchObject({ code: 'ERR_CONTENT_MISMATCH' })
    expect(error.message).toContain(words)
    expect(error.message).not.toMatch(/\.cfb|\.elf|\.macho|real extension/)
  }
})

test.each([
  ['blob', /^The name has no extension, and the file seems to be a \.heic file\. Such files/],
  ['a.heic', /^Files ending in "\.heic" are not allowed/],
])('a HEIC picture called %s is refused in its own words', async (name, message) => {
  const namer = createNamer({ store: memoryStore(), allow: ['jpg'] })
  await expect(namer.save(name, HEIC)).rejects.toThrow(message)
})
