import fc from 'fast-check'
import { createNamer, format, memoryStore } from 'nameclaim'
import { sequence } from 'nameclaim/files'
import { describe, expect, test } from 'vitest'
import { anyName, anyStyle, SEEDED } from '../helpers/arbitraries.js'
import { range, sha256, withCode } from '../helpers/common.js'

const render = (template, options, time) => format(template, 'a.txt', 0, time, options)
const idOf = (user, options) => render('%k{user}', { ...options, values: { user } })
const uuidPattern = (version) =>
  new RegExp(`^[\\da-f]{8}-[\\da-f]{4}-${version}[\\da-f]{3}-[89ab][\\da-f]{3}-[\\da-f]{12}$`)

describe('UUIDs', () => {
  test.each([
    ['%u', 4],
    ['%U', 7],
  ])('%s is of version %i, and a retry draws again', async (tag, version) => {
    const tried = []
    const exists = (name) => tried.push(name) < 3
    expect(await createNamer({ format: tag, store: memoryStore(), exists })()).toBe(tried[2])
    expect(new Set(tried).size).toBe(3)
    for (const name of tried) expect(name).toMatch(uuidPattern(version))
  })

  test("%U holds the name's time, and sorts in order within a millisecond", () => {
    expect(render('%U', {}, 0x0123456789ab)).toMatch(/^01234567-89ab-7/)
    const namer = createNamer('%U')
    const names = range(5000).map(() => namer.preview())
    expect(names).toEqual([...new Set(names)].sort())
  })
})

describe('%x', () => {
  test('a width keeps characters, and a precision skips some', () => {
    const digest = sha256('abc')
    expect(render('%2x/%2.2x/%x%e', { digest: digest.toUpperCase() })).toBe(`ba/78/${digest}.txt`)
    expect(render('%.60x', { digest })).toBe('15ad')
  })

  test.each([undefined, 'abc', '../'.repeat(21) + 'a'])(
    'says so if the digest is %j',
    async (digest) => {
      const namer = createNamer({ format: '%x', store: memoryStore() })
      const refusal = withCode('ERR_OPTION', { message: expect.stringContaining('"digest"') })
      await expect(namer({ digest })).rejects.toThrow(refusal)
      expect(() => namer.preview({ digest })).toThrow(refusal)
    },
  )

  test('has no place in a sequence', () => {
    expect(() => sequence('a', { format: '%x%i' }).peek()).toThrow(withCode('ERR_TEMPLATE'))
  })
})

test.each(['%8u', '%.2U', '%8k{a}', '%k', '%k{}', '%.64x'])('%s is refused', (template) => {
  expect(() => createNamer(template)).toThrow(withCode('ERR_TEMPLATE'))
})

describe('%k', () => {
  test.each([
    42,
    2n ** 64n,
    '507f1f77bcf86cd799439011',
    '0b9f4b2e-6c0a-4d3e-9a51-3f2a8c7d1e60',
    'V1StGXR8_Z5--i6B-myT_',
  ])('leaves %s as it is', (id) =>
    expect(idOf(id, { lowercase: true, separator: '-' })).toBe(String(id)),
  )

  // Users' folders have these names. A release that changes one loses their files.
  test.each([
    ['a+b@x.com', 'a_b_x_com--e57e2874c49af51db4ccefd712783726'],
    ['a_b@x.com', 'a_b_x_com--87dc9d9569ac89437f18b3f851eba7ab'],
    ['\u674e', 'u674e--3cb1b725103e9950236166f7a7abe3ab'],
    ['-5', '5--02c4a3525fe7bdc7bde834200831f040'],
    ['Zo\u00eb Ng', 'Zoe_Ng--a62b770f646661a029293a1a98e7b621'],
    ['CON', 'CON--00831bf9bbb8e2d86cde58aa0e81e880'],
    ['../..', 'u2e_u2e_u2f_u2e_u2e--3693a69e3421b7223e3bec283ce21cbe'],
    ['x.php', 'x_php--c753773bc14746432100c7200771b306'],
    ['\ud800', 'ud800--205022e3428b7c8276cf247b36e4e512'],
  ])('%j is for ever %s', (id, segment) => expect(idOf(id)).toBe(segment))

  test('different values never share a segment, whatever the options', () => {
    const seen = new Map()
    const property = fc.property(anyName.filter(Boolean), anyStyle, (value, style) => {
      // The second is chosen to look like the first one's result.
      for (const id of [value, idOf(value)]) {
        const segment = idOf(id, style)
        expect(segment).toBe(idOf(id))
        expect(segment).toMatch(/^\w[\w-]{0,127}$/)
        expect(seen.get(segment) ?? id).toBe(id)
        seen.set(segment, id)
      }
    })
    fc.assert(property, SEEDED)
    expect(idOf('x'.repeat(10 ** 6))).not.toBe(idOf('x'.repeat(10 ** 6 + 1)))
  })

  test('an empty value is missing, even in a group', () => {
    expect(() => render('a%[%k{id}%]', { values: { id: '' } })).toThrow(
      withCode('ERR_VALUE_MISSING'),
    )
  })
})

describe.each(['%{user.id}', '%k{user.id}'])('%s', (template) => {
  class ObjectId {
    toString() {
      return 'abc123'
    }
  }

  test('takes a path, after a key of that exact name, and objects with their own text', () => {
    expect(render(template, { values: { user: { id: new ObjectId() } } })).toBe('abc123')
    expect(render(template, { values: { 'user.id': 1, user: { id: 2 } } })).toBe('1')
  })

  test.each([
    [{}],
    [['a']],
    [new Map()],
    [new Date()],
    [Buffer.from('a')],
    [{ toString: 'a' }],
    [Object.create(null)],
    [null],
    [true],
  ])('refuses %o', (id) => {
    expect(() => render(template, { values: { user: { id } } })).toThrow(
      withCode('ERR_VALUE_MISSING'),
    )
  })
})

test('a path reaches nothing that every object inherits', () => {
  for (const path of ['a.constructor.name', 'a.__proto__', 'b.length']) {
    expect(() => render(`%{${path}}`, { values: { a: {}, b: 'text' } })).toThrow(
      withCode('ERR_VALUE_MISSING'),
    )
  }
})
