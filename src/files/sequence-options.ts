import { aFunction, anInteger, aString, either, oneOf, rule, type Rules } from '../option-checks.js'

/** The options of `sequence` and `openUnique`. */
export interface SequenceOptions {
  /** When a part is added: `auto` (the default) only if the plain path is taken. */
  add?: 'auto' | 'always' | 'prohibit' | undefined
  /** What is added: a `number` (the default), or the `time` down to microseconds. */
  type?: 'number' | 'time' | undefined
  /** The first number. Default: 0. */
  start?: number | undefined
  /** Numbers are padded to this many digits. Default: 2. */
  digits?: number | undefined
  /** `base.txt.00` (the default), `00_base.txt` or `base_00.txt`. */
  position?: 'suffix' | 'prefix' | 'middle' | undefined
  /** Stands between the name and the added part. Default: `.` for a suffix, otherwise `_`. */
  delimiter?: string | undefined
  /** A template for the added part, or a function of the number or, with `type: 'time'`, the Date. */
  format?: string | ((number: number) => string) | ((date: Date) => string) | undefined
  /** Replaces the path's extension. */
  extension?: string | undefined
  /**
   * `file` (the default) and `directory` claim the path. The others claim nothing: `parent` makes
   * the folders above it, `overwrite` an empty file whether or not there is one, and `none` nothing.
   */
  create?: 'file' | 'directory' | 'parent' | 'overwrite' | 'none' | undefined
  /** Whether results are `absolute` (the default) or `relative` to the working directory. */
  path?: 'absolute' | 'relative' | undefined
}

const partOfAName = rule(
  'a string with no slash',
  (value) => typeof value === 'string' && !/[/\0]/.test(value),
)

export const SEQUENCE_RULES: Rules<SequenceOptions> = {
  add: oneOf('auto', 'always', 'prohibit'),
  type: oneOf('number', 'time'),
  start: anInteger(0),
  digits: anInteger(0, 255),
  position: oneOf('suffix', 'prefix', 'middle'),
  delimiter: partOfAName,
  format: either(aString, aFunction),
  extension: partOfAName,
  create: oneOf('file', 'directory', 'parent', 'overwrite', 'none'),
  path: oneOf('absolute', 'relative'),
}
