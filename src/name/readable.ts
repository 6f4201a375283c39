import { keepCase, type InCase } from './letter-case.js'
import { readText } from './read.js'
import { untilStable } from './repair.js'
import { trimEnd, trimStart } from './trim.js'
import { tailStarts } from './url.js'

const RESERVED = '<>:"|?*/\\'
const RESERVED_RUN = /[<>:"|?*/\\]+/g

/** Keeps text as it was read, less what some file system forbids. The result may be empty. */
export function readable(text: string, separator: string, inCase: InCase = keepCase): string {
  // Dropping a character can uncover damage (`a%20b ?`), which a second cleaning would then repair.
  return untilStable(text, (current) => {
    const read = readText(inCase(current))
    const trimmed = trimEnd(trimStart(read, `${RESERVED} .-`), `${RESERVED} .`)
    return defuseTails(trimmed.replace(RESERVED_RUN, separator), separator)
  })
}

/** What is left of a URL's tail must not pass for one when the name is read again. */
function defuseTails(text: string, separator: string): string {
  const starts = new Set(tailStarts(text))
  if (starts.size === 0) return text
  return text.replace(/#/g, (sign, index: number) => (starts.has(index) ? separator : sign))
}
