import type { Values } from '../../name/values.js'
import {
  aFunction,
  aLimit,
  anObject,
  checkOptions,
  rule,
  withOptions,
  type Rules,
} from '../../option-checks.js'
import type { Awaitable } from '../../steps.js'

/** A form's text fields. A name that is repeated has an array. The object has no prototype. */
export type Fields = Record<string, string | string[] | undefined>

/** How much of a form is taken. Past a limit, `receive` rejects with status 413. */
export interface Limits {
  /** Bytes in one file. Default: 100 MiB. */
  fileSize?: number | undefined
  /** Default: 100. */
  files?: number | undefined
  /** Text fields. Default: 1,000. */
  fields?: number | undefined
  /** Bytes in the names and values of all text fields together. Default: 1 MiB. */
  fieldBytes?: number | undefined
}

/** A file that has arrived, and is not stored yet. */
export interface ArrivedFile {
  /** The name of its form field. */
  field: string
  /** The sender's own name, repaired, without hidden characters. Escape it in HTML. */
  displayName: string
  /** In bytes. */
  size: number
}

/** The options of `receive`. */
export interface ReceiveOptions {
  /** The fields that may hold files. Default: any. */
  fileFields?: readonly string[] | undefined
  /** Each has a default. `Infinity` lifts one. */
  limits?: Limits | undefined
  /**
   * Gives the values for the template's `%{key}` tags, for each file, once the whole form is there.
   * If it throws, no file is stored.
   */
  values?: ((fields: Fields, file: ArrivedFile) => Awaitable<Values | undefined>) | undefined
}

export interface Settings extends ReceiveOptions {
  limits: Record<keyof Limits, number>
}

const DEFAULT_LIMITS = { fileSize: 100 * 2 ** 20, files: 100, fields: 1000, fieldBytes: 2 ** 20 }
const LIMIT_RULES: Rules<Limits> = {
  fileSize: aLimit,
  files: aLimit,
  fields: aLimit,
  fieldBytes: aLimit,
}

const RULES: Rules<ReceiveOptions> = {
  fileFields: rule(
    'an array of field names',
    (value) => Array.isArray(value) && value.every((item) => typeof item === 'string'),
  ),
  limits: anObject,
  values: aFunction,
}

export function settingsOf(options: ReceiveOptions): Settings {
  checkOptions(options, RULES)
  const { fileFields, limits, values } = options
  if (!limits) return { fileFields, limits: DEFAULT_LIMITS, values }
  checkOptions(limits, LIMIT_RULES)
  return { fileFields, limits: withOptions(DEFAULT_LIMITS, limits as object), values }
}
