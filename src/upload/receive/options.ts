import type { Inbox } from '../../inbox/types.js'
import type { Values } from '../../name/values.js'
import { destinationOf } from '../../namer/save/destination.js'
import type { Namer } from '../../namer/types.js'
import {
  aBoolean,
  aFunction,
  aLimit,
  anObject,
  checkOptions,
  either,
  isRecord,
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
  /** Bytes in the whole body. Default: any, though the other defaults allow only about 10 GiB. */
  totalSize?: number | undefined
}

/** The rules of one field. Its limits take the place of the form's. */
export interface FileField<To = Namer | Inbox> extends Pick<Limits, 'files' | 'fileSize'> {
  /** The namer or the inbox that takes its files. Default: the one given to `receive`. */
  to?: To | undefined
  /** Without a file in it, the form is refused with `ERR_FILE_MISSING`. Default: `false`. */
  required?: boolean | undefined
}

/** A file whose first bytes have come, as `filter` sees it. */
export interface OfferedFile extends Omit<ArrivedFile, 'size'> {
  /** Its name as it was sent, with any folders. */
  originalName: string
  /** The media type of its extension. If it has none, the one that the sender declared. */
  type: string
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
export interface ReceiveOptions<To = never> {
  /** The fields that may hold files, as a list or with rules for each. Default: any. */
  fileFields?: readonly string[] | Readonly<Record<string, FileField<To>>> | undefined
  /** Says whether a file is wanted. One that isn't is read past, and listed in `skipped`. */
  filter?: ((file: OfferedFile) => Awaitable<boolean>) | undefined
  /** Limits on the form's size. Each has a default, and `Infinity` lifts one. */
  limits?: Limits | undefined
  /**
   * Gives the values for the template's `%{key}` tags, for each file, once the whole form is there.
   * If it throws, no file is stored.
   */
  values?: ((fields: Fields, file: ArrivedFile) => Awaitable<Values | undefined>) | undefined
}

export interface Settings extends Pick<ReceiveOptions, 'filter' | 'values'> {
  fileFields: Map<string, FileField> | undefined
  limits: Record<keyof Limits, number>
}

const DEFAULT_LIMITS = {
  fileSize: 100 * 2 ** 20,
  files: 100,
  fields: 1000,
  fieldBytes: 2 ** 20,
  totalSize: Infinity,
}
const LIMIT_RULES: Rules<Limits> = {
  fileSize: aLimit,
  files: aLimit,
  fields: aLimit,
  fieldBytes: aLimit,
  totalSize: aLimit,
}

const FIELD_RULES: Rules<FileField> = {
  to: rule('a namer or an inbox', (value) => destinationOf(value) !== undefined),
  files: aLimit,
  fileSize: aLimit,
  required: aBoolean,
}

const aList = rule(
  'an array of field names',
  (value) => Array.isArray(value) && value.every((item) => typeof item === 'string'),
)
const byField = rule(
  'an object of rules for each',
  (value) => isRecord(value) && !(Symbol.iterator in value),
)

const RULES: Rules<ReceiveOptions> = {
  fileFields: either(aList, byField),
  limits: anObject,
  filter: aFunction,
  values: aFunction,
}

export function settingsOf(options: ReceiveOptions<Namer | Inbox>): Settings {
  checkOptions(options, RULES)
  const { fileFields, limits, filter, values } = options
  if (limits) checkOptions(limits, LIMIT_RULES)
  const rules = Array.isArray(fileFields)
    ? fileFields.map((field: string): [string, FileField] => [field, {}])
    : Object.entries<FileField>((fileFields as Record<string, FileField> | undefined) ?? {})
  for (const [, own] of rules) checkOptions(own, FIELD_RULES)
  return {
    fileFields: fileFields && new Map(rules),
    limits: limits ? withOptions(DEFAULT_LIMITS, limits as object) : DEFAULT_LIMITS,
    filter,
    values,
  }
}
