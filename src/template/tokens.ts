import { NameclaimError } from '../errors.js'

export const NAME_LETTERS = 'bBeEfFpP'
export const TIME_LETTERS = 'YMDhmstT'
export const COUNTER_LETTERS = 'iz'

export type NameLetter = 'b' | 'B' | 'e' | 'E' | 'f' | 'F' | 'p' | 'P'
export type TimeLetter = 'Y' | 'M' | 'D' | 'h' | 'm' | 's' | 't' | 'T'

/** What stands between the `%` and the letter. A width of 0 is no width. */
export interface Modifiers {
  flag: string
  width: number
  precision: number | undefined
}

export type Tag = Modifiers & { index: number } & (
    | { kind: 'name'; letter: NameLetter }
    | { kind: 'time'; letter: TimeLetter }
    | { kind: 'date'; pattern: string }
    | { kind: 'counter'; radix: number }
    | { kind: 'random' }
    | { kind: 'uuid'; byTime: boolean }
    | { kind: 'hash' }
    | { kind: 'value'; key: string; isExact: boolean }
  )

export type Leaf = Tag | { kind: 'text'; text: string; index: number }
export type Token = Leaf | { kind: 'group'; tokens: Leaf[]; index: number }

/** The tokens in order, with groups opened up. */
export function leavesOf(tokens: readonly Token[]): Leaf[] {
  return tokens.flatMap((token) => (token.kind === 'group' ? token.tokens : token))
}

export function templateError(index: number, problem: string): NameclaimError {
  return new NameclaimError('ERR_TEMPLATE', `Bad template at index ${index}: ${problem}`, { index })
}
