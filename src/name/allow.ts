import { NameclaimError, quote } from '../errors.js'
import { extensionOf } from './extension.js'
import { fileOf } from './segments.js'

/** Spellings of one format. None is active. A shared media type would also join `bin` and `exe`. */
const SPELLINGS = [
  'jpg jpeg jpe jfif jif pjpeg pjp',
  'tif tiff',
  'heic heif hif',
  'mpg mpeg mpe',
  'mov qt',
  '3gp 3gpp',
  'ogg oga',
  'wav wave',
  'aif aiff',
  'mid midi',
  'md markdown',
  'yml yaml',
  'tgz tar.gz',
  'ics ical',
  'vcf vcard',
].map((line) => line.split(' '))
/** An Opus file is an Ogg file, but not the other way round. */
const OPUS = ['ogg', 'oga']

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

  /** The allowed spelling of an extension's format, or else the extension itself. */
  respell(extension: string): string {
    const bare = extension.slice(1).toLowerCase()
    if (this.extensions.includes(bare) || this.accepts(`a${extension}`)) return extension
    const spellings = bare === 'opus' ? OPUS : SPELLINGS.find((line) => line.includes(bare))
    const allowed = spellings?.find((each) => this.extensions.includes(each))
    return allowed ? `.${allowed}` : extension
  }

  check(name: string): string {
    if (this.accepts(name)) return name
    const extension = extensionOf(fileOf(name))
    const files = extension ? `Files ending in ${quote(extension)}` : 'Files with no extension'
    throw new NameclaimError('ERR_EXTENSION_NOT_ALLOWED', this.refusalOf(files))
  }

  /** Says that these files are not allowed, and which are. */
  refusalOf(files: string): string {
    const allowed = this.extensions.map((each) => (each ? `.${each}` : 'no extension')).join(', ')
    return `${files} are not allowed. Allowed: ${allowed || 'nothing'}.`
  }
}
