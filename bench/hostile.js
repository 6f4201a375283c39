import { createNamer } from 'nameclaim'
import { figure, median, rateSync } from './lib/measure.js'

// Long runs that almost match, which is what makes a careless pattern backtrack.
const UNITS = [
  '.',
  ' ',
  '. ',
  '_',
  '-',
  '!',
  'a.',
  '.php',
  '.php ',
  '1',
  '%',
  '25',
  '%20',
  '../',
  'con ',
  'Ã',
  'Ã©',
  'É’a',
  '=?',
  '=?utf-8?Q?a?= ',
  '=?utf-8?Q?',
  '=?x?Q?a?=b',
  '.a#=',
  '?',
  '.tar',
  'っ',
  'Đa',
]
const MORE = [
  'é',
  '語',
  '😀',
  '\u200d',
  '👨\u200d',
  '🇩',
  '\u0301\u0323',
  '\u200b',
  '\ud800',
  '\ufdfa',
]

export default function hostile() {
  const namers = [{ format: '%B%E' }, { format: '%40b%e' }, { format: '%f', unicode: true }].map(
    createNamer,
  )
  function microseconds(name) {
    const trial = () => 1e6 / rateSync(10, () => namers.forEach((namer) => namer.preview(name)))
    return median(Array.from({ length: 9 }, trial)) / namers.length
  }

  const results = [...UNITS, ...MORE].map((unit) => {
    const [long, short] = [4096, 1024].map((length) => {
      return microseconds(`x%${unit.repeat((length - 4) / [...unit].length)}x!`)
    })
    return { unit: JSON.stringify(unit), long, growth: long / short }
  })
  const worst = (key) => results.toSorted((a, b) => b[key] - a[key])[0]
  console.log(
    `\n${results.length} kinds of hostile name, 4,096 characters against 1,024 (linear is 4×, quadratic 16×)`,
  )
  console.log(
    `  median ${median(results.map(({ growth }) => growth)).toFixed(1)}×, worst ${worst('growth').growth.toFixed(1)}× for ${worst('growth').unit}`,
  )
  console.log(`  slowest: ${figure(worst('long').long)} µs for ${worst('long').unit}`)
}
