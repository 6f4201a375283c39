import { NameclaimError, quote } from '../errors.js'
import { extensionOf } from './extension.js'
import { fileOf } from './segments.js'

/** The extensions that a final name may end in. */
export class AllowList {
  /** With their dots, the longest first. */
  readonly endings: string[]
  private readonly extensions: string[]

  constructor(allowed: readonly string[]) {
    this.extensions = allowed.map((extension) => extension.replace(/^\./, '').toLowerCase())
    this.endings = this.extensions.filter(Boolean).map((each) => `.${each}`)
    this.endings.sort((one, other) => other.length - one.length)
  }

  accepts(name: string): boolean {
    const file = fileOf(name).toLowerCase()
    return this.extensions.some((extension) =>
      extension === '' ? extensionOf(file) === '' : file.endsWith(`.${extension}`),
    )
  }

  check(name: string): string {
    if (this.accepts(name)) return name
    const extension = extensionOf(fileOf(name))
    const files = extension ? `Files ending in ${quote(extension)}` : 'Files with no extension'
    const allowed = this.extensions.map((each) => (each ? `.${each}` : 'no extension')).join(', ')
    const message = `${files} are not allowed. Allowed: ${allowed || 'nothing'}.`
    throw new NameclaimError('ERR_EXTENSION_NOT_ALLOWED', message)
  }
}
