import type { Form } from './style.js'

/** What a template's name and value tags draw on. A width of `Infinity` is no width. */
export interface NameSource {
  /** Goes before an extension that would begin a segment. */
  readonly fallback: string
  /** `true` only if it has so far given no base with a dot, and no extension that was cut. */
  readonly isPlain?: boolean
  base(form: Form, width: number, maxBytes: number): string
  extension(form: Form, width: number): string
  /** Each with its closing slash. */
  folders(form: Form, width: number): string
  value(key: string, width: number): string
  id?(key: string): string
  /** The hash of the content, in hex. */
  readonly digest?: string | undefined
}
