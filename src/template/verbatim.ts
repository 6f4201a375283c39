import { verbatimName } from '../name/verbatim.js'
import { compile } from './compile.js'
import { leavesOf, templateError, type Token } from './tokens.js'

/** Numbers a name of the program's own. `count` is what `%i` shows. */
export type Numbering = (count: number | string, time?: number) => string

/** Compiles a template for text that is trusted, and so is neither cleaned nor shortened. */
export function compileVerbatim(tokens: readonly Token[], base: string, extension = ''): Numbering {
  const value = leavesOf(tokens).find(({ kind }) => kind === 'value' || kind === 'hash')
  if (value) {
    const lacking = value.kind === 'hash' ? 'is no content to hash' : 'are no values'
    throw templateError(value.index, `there ${lacking} here. Write the text itself.`)
  }
  const render = compile(tokens, {})
  const name = verbatimName(base, extension)
  const now = Date.now()
  return (count, time = now) => render({ name, attempt: 1, count, time, baseBytes: Infinity })
}
