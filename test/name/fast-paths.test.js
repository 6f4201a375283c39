// Each shortcut must give exactly what the general way gives.
import path from 'node:path'
import fc from 'fast-check'
import { createNamer, format } from 'nameclaim'
import { expect, test } from 'vitest'
import { CleanName } from '../../src/name/clean-name.ts'
import { extensionOf } from '../../src/name/extension.ts'
import { COMMON_LETTERS, normalise, normaliseAny } from '../../src/name/normalise.ts'
import { readAnyName, readName } from '../../src/name/read.ts'
import { checkStoredName, finishAnyPath, finishPath, isPlainName } from '../../src/name/segments.ts'
import { generalSlugger, slugger } from '../../src/name/slug.ts'
import { createStyle } from '../../src/name/style.ts'
import { compile } from '../../src/template/compile.ts'
import { parse } from '../../src/template/parse.ts'
import { anyName, anyStyle, SEEDED } from '../helpers/arbitraries.js'
import { range } from '../helpers/common.js'

const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 12 })
const names = fc.oneof(
  anyName,
  textOf(..."abZ1  ..__--!'é…ÃŠ"),
  textOf(...'a1./\\: ', 'con', '.php'),
)
const holds = (...args) =>
  fc.assert(fc.property(...args), { ...SEEDED, numRuns: SEEDED.numRuns * 5 })

test('reading', () => {
  holds(names, (name) => void expect(readName(name)).toEqual(readAnyName(name)))
})

test('normalising', () => {
  holds(names, (name) => void expect(normalise(name)).toBe(normaliseAny(name)))
  const isCommon = new RegExp(`[${COMMON_LETTERS}]`)
  const common = range(0x10000)
    .map((code) => String.fromCharCode(code))
    .filter((character) => isCommon.test(character))
  expect(normaliseAny(common.join(''))).toBe(common.join(''))
  // Only marks and conjoining Hangul letters combine with what comes before them.
  expect(common.filter((character) => /[\p{M}\u1100-\u11ff]/u.test(character))).toEqual([])
})

test('slugs', () => {
  const limit = fc.oneof(fc.integer({ min: 1, max: 12 }), fc.constant(255))
  holds(names, anyStyle, limit, limit, (name, style, width, maxBytes) => {
    const [settings, text] = [{ separator: '_', ...style }, normalise(name)]
    expect(slugger(settings)(text, width, maxBytes)).toBe(
      generalSlugger(settings)(text, width, maxBytes),
    )
  })
})

test('extensions', () => {
  const dot = String.raw`(?:(?<!\d)\.|\.(?!\d))`
  const part = String.raw`${dot}(?=\d*[a-z])[a-z\d]{1,16}`
  const number = String.raw`${dot}\d{3}`
  const rule = new RegExp(String.raw`(?<=.)(?:${part}\.gz|\.gz${number}|${part}|${number})$`, 'is')
  holds(textOf('a', '1', '.', ' ', '.gz', '.12', 'Y'.repeat(8)), (file) => {
    expect(extensionOf(file)).toBe(rule.exec(file)?.[0] ?? '')
  })
})

test('finishing', () => {
  holds(
    names,
    (text) => void expect(finishPath(text, 'f', '_')).toBe(finishAnyPath(text, 'f', '_')),
  )
})

test('templates that skip finishing', () => {
  const piece = fc.constantFrom(
    ...'%b %3b %1b _ - / co n com %1M %4Y %i %[_%i%] %[.%i%] %e . ?'.split(' '),
  )
  const style = createStyle({ separator: '_' }, 'file')
  holds(fc.array(piece, { maxLength: 5 }), names, fc.nat(1), (pieces, name, attempt) => {
    const template = `${pieces.join('')}%e`
    fc.pre(name.length < 20 && !/^\/|(^|\/)\.\.\//.test(template))
    const scope = { name: new CleanName(readName(name), style), attempt, time: 0, baseBytes: 255 }
    const general = finishAnyPath(compile(parse(template), {})(scope), 'file', '_')
    fc.pre(general.length < 200)
    expect(format(template, name, attempt, 0)).toBe(general)
  })
})

test('date text that is kept between names', () => {
  const tag = fc.constantFrom(...'%s %.1s %m %t %-12t %T %22T %d{S} %d{ss} %d{T}'.split(' '))
  holds(tag, fc.array(fc.integer({ min: -1500, max: 1500 })), (template, offsets) => {
    const namer = createNamer(`x${template}`)
    for (const time of offsets.map((offset) => 1.8e12 + offset)) {
      expect(namer.preview({ time })).toBe(format(`x${template}`, '', 0, time))
    }
  })
})

test('paths', () => {
  holds(names, (name) => {
    if (isPlainName(name))
      expect(path.posix.join('/dir', checkStoredName(name))).toBe(`/dir/${name}`)
  })
})
