import { defuseSegments } from '../../name/segments.js'
import { aString, check, optionError } from '../../option-checks.js'
import { compile, type CompileSettings } from '../../template/compile.js'
import { fitted } from '../../template/fit.js'
import { readLeaf } from '../../template/parse.js'
import type { Token } from '../../template/tokens.js'
import { readAsOriginal, STYLE } from './name.js'

/** A Date, text that `new Date` reads, or a timecode in milliseconds: 0 is midnight in any zone. */
export type Time = Date | number | string | null | undefined

/** The number to count from. Anything that isn't one stands for 0. */
export type Iteration = number | string | null | undefined

const ORIGINAL_TAG = /(%-?\d*(?:\.\d*)?[BbDEeFfhiMmPprsTtYz])/

/** Only the original's tags count. All else is text, `%%` included. */
export function parseAsOriginal(template: string): Token[] {
  let index = 0
  return template.split(ORIGINAL_TAG).map((text, place) => {
    const start = index
    index += text.length
    return place % 2 ? tagAt(template, start) : { kind: 'text', text, index: start }
  })
}

function tagAt(template: string, index: number): Token {
  const [tag] = readLeaf(template, index)
  // There, a time's flag means nothing without a width: `%0.4s` gives `5.1230`.
  return tag.kind === 'time' && tag.width === 0 ? { ...tag, flag: '' } : tag
}

export function attemptOf(iteration: Iteration): number {
  return Math.max(0, parseInt(String(iteration)) || 0)
}

export function clockOf(time: Time, UTC: unknown): [milliseconds: number, CompileSettings] {
  const isTimecode = typeof time === 'number'
  const milliseconds = isTimecode ? time : new Date(time ?? Date.now()).getTime()
  if (Number.isNaN(new Date(milliseconds).getTime()))
    throw optionError('The time is no valid date.')
  return [milliseconds, { timeZone: isTimecode || UTC ? 'UTC' : undefined }]
}

/** Renders a template once. The result may be a fragment: `%e` alone gives `.txt`. */
export function format(
  template: string,
  filename?: string,
  iteration?: Iteration,
  time?: Time,
  options?: { UTC?: boolean | undefined } | null,
): string {
  check('The template', template, aString)
  const [milliseconds, settings] = clockOf(time, options?.UTC)
  const render = compile(parseAsOriginal(template), settings)
  const name = { ...readAsOriginal(filename), fallback: '' }
  const renderFragment = fitted((scope) => defuseSegments(render(scope), STYLE.separator), Infinity)
  return renderFragment(name, attemptOf(iteration), milliseconds)
}
