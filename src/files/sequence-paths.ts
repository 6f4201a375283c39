import path from 'node:path'
import { splitExtension } from '../name/verbatim.js'
import { checkText } from '../option-checks.js'
import { parse } from '../template/parse.js'
import { compileVerbatim } from '../template/verbatim.js'
import type { SequenceOptions } from './sequence-options.js'

/** The path with a part added for this number and this time, in microseconds since 1970. */
type PathAt = (number: number, microseconds: number) => string

/** The paths of a sequence: the plain one, and those with a part added. */
export function sequencePaths(file: string, options: SequenceOptions): [string, PathAt] {
  const { position = 'suffix', delimiter = position === 'suffix' ? '.' : '_' } = options
  const folder = path.dirname(file)
  const [base, ownExtension] = splitExtension(path.basename(file))
  const extension = options.extension?.replace(/^\.?(?=.)/s, '.') ?? ownExtension
  const added = addedPart(options, base, extension)

  function joined(part: string): string {
    if (position === 'prefix') return part + delimiter + base + extension
    if (position === 'middle') return base + delimiter + part + extension
    return base + extension + delimiter + part
  }

  return [
    path.join(folder, base + extension),
    (number, microseconds) => path.join(folder, joined(added(number, microseconds))),
  ]
}

function addedPart(
  { type, format, digits = 2 }: SequenceOptions,
  base: string,
  extension: string,
): PathAt {
  if (typeof format === 'function') {
    const own = format as (value: number | Date) => unknown
    return (number, microseconds) => {
      const part = own(type === 'time' ? new Date(microseconds / 1000) : number)
      return checkText('The result of "format"', typeof part === 'number' ? String(part) : part)
    }
  }
  const template = format ?? (type === 'time' ? '%4Y%M%D_%h%m%0.6s' : `%${digits}i`)
  const render = compileVerbatim(parse(template), base, extension)
  return (number, microseconds) => {
    // The middle of the microsecond, since a float this large can't hold its start exactly.
    const part = render(number, (microseconds + 0.5) / 1000)
    return format === undefined ? part.replace('.', '_') : part
  }
}
