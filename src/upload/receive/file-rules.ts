import type { Body } from '../../bytes/body.js'
import { NameclaimError, quote } from '../../errors.js'
import { destinationOf, type Destination } from '../../namer/save/destination.js'
import type { Settings } from './options.js'

/** Which fields of one form take files, how many and how large, and where they go. */
export class FileRules {
  /** The number of files in each field. Fields with no limit of their own share the count under `undefined`. */
  private readonly counts = new Map<string | undefined, number>()
  private readonly filled = new Set<string>()

  constructor(
    private readonly settings: Settings,
    private readonly destination: Destination,
  ) {}

  lists(field: string): boolean {
    return this.settings.fileFields?.has(field) ?? false
  }

  checkExpected(field: string): void {
    if (!this.settings.fileFields || this.lists(field)) return
    throw new NameclaimError('LIMIT_UNEXPECTED_FILE', `The field ${quote(field)} takes no file.`, {
      field,
    })
  }

  destinationFor(field: string): Destination {
    return destinationOf(this.settings.fileFields?.get(field)?.to) ?? this.destination
  }

  /** Counts a file, and limits its size. */
  admit(field: string, body: Body): void {
    const { fileFields, limits } = this.settings
    const { files, fileSize } = fileFields?.get(field) ?? {}
    const counted = files === undefined ? undefined : field
    const count = (this.counts.get(counted) ?? 0) + 1
    if (count > (files ?? limits.files)) {
      const where = counted === undefined ? '' : ` in the field ${quote(field)}`
      const message = `Too many files${where}. The limit is ${files ?? limits.files}.`
      throw new NameclaimError('LIMIT_FILE_COUNT', message, { field })
    }
    this.counts.set(counted, count)
    this.filled.add(field)
    body.limitTo(fileSize ?? limits.fileSize, fileSize === undefined ? undefined : field)
  }

  checkRequired(): void {
    for (const [field, { required }] of this.settings.fileFields ?? []) {
      if (required && !this.filled.has(field))
        throw new NameclaimError('ERR_FILE_MISSING', `The field ${quote(field)} needs a file.`, {
          field,
        })
    }
  }
}
