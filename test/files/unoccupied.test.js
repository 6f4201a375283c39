import { unoccupied } from 'nameclaim'
import { expect, test } from 'vitest'
import { range, withCode } from '../helpers/common.js'

test.each([
  ['foo', [], {}, 'foo'],
  ['foo', ['foo', 'foo-1'], {}, 'foo-2'],
  ['foo', ['foo', 'foo-1', 'foo-3'], {}, 'foo-2'],
  ['foo', ['foo'], { style: '%B-%2i' }, 'foo-01'],
  ['pic.jpg', ['pic.jpg', 'pic-1.jpg'], { file: true }, 'pic-2.jpg'],
  ['pic.jpg', ['pic.jpg'], { file: true, style: '%B.%2i%E', start: 0 }, 'pic.00.jpg'],
  ['pic', [], { skipBase: true }, 'pic-1'],
  ['foo', ['foo'], { ids: 'abc' }, 'foo-a'],
  ['Foo', ['foo'], { ignoreCase: true }, 'Foo-1'],
  ['pic.jpg', ['pic.jpg'], {}, 'pic.jpg-1'],
  ['foo', ['foo'], { start: 0, style: '%B%[ (%i)%]' }, 'foo (0)'],
  ['x.d/.env', ['x.d/.env'], { file: true }, 'x.d/.env-1'],
  ['a.tar.gz', ['a.tar.gz'], { file: true }, 'a-1.tar.gz'],
  ['../%i: *é ', ['../%i: *é '], {}, '../%i: *é -1'],
  ['foo', ['foo', '1foo'], { style: (wanted, id) => id + wanted }, '2foo'],
  ['foo', ['foo', 'bar'], { finder: (wanted, all) => wanted + all.size }, 'foo2'],
])('%j among %j with %j is %j', (wanted, occupied, options, expected) => {
  expect(unoccupied(wanted, occupied.values(), options)).toBe(expected)
})

test.each([
  { ids: 'a' },
  { style: '%B' },
  { style: (wanted, id) => `${wanted}-${'ab'[id % 2]}`, ids: undefined },
  { finder: () => undefined },
  { finder: () => 'foo-a' },
])('%j runs out', (options) => {
  expect(() => unoccupied('foo', ['foo', 'foo-a', 'foo-b'], options)).toThrow(
    withCode('ERR_NAME_TAKEN'),
  )
})

test.each([['foo'], [undefined], [[1]], [{}]])('%j is no list of names', (occupied) => {
  expect(() => unoccupied('foo', occupied)).toThrow(withCode('ERR_OPTION'))
})

test('each candidate is made once, however many are taken', () => {
  let made = 0
  const style = (wanted, id) => (made++, wanted + id)
  const occupied = range(100_000, 1).map((n) => `a${n}`)
  expect(unoccupied('a', occupied, { style, skipBase: true })).toBe('a100001')
  expect(made).toBe(100_001)
})
