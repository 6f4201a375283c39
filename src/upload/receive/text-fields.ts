import { isUtf8 } from 'node:buffer'
import { ByteQueue } from '../../bytes/queue.js'
import { NameclaimError } from '../../errors.js'
import { decodeWords } from '../../name/encoded-words.js'
import { decode } from '../../name/encodings.js'
import { asBytes } from './disposition.js'
import type { Fields, Settings } from './options.js'
import type { PartHead } from './part-head.js'
import type { Part } from './parts.js'

const NOT_PLAIN = /[^\0-\x1a\x1c-\x7f]/

/** Gathers the text fields of a form, within their limits, and knows the charset of its text. */
export class TextFields {
  /** The value of the field `_charset_`, which a browser fills with its page's charset. It may come last. */
  private pageCharset: string | undefined
  private readonly parts: { head: PartHead; bytes: Buffer }[] = []
  private size = 0

  constructor(
    private readonly limits: Settings['limits'],
    private readonly requestCharset: string | undefined,
    private readonly namerCharset: string | undefined,
  ) {}

  open(head: PartHead): Part {
    if (this.parts.length >= this.limits.fields) {
      throw new NameclaimError(
        'LIMIT_FIELD_COUNT',
        `Too many fields. The limit is ${this.limits.fields}.`,
      )
    }
    this.spend(head.field.length)
    const queue = new ByteQueue()
    return {
      write: (chunk) => {
        this.spend(chunk.length)
        queue.push(chunk)
      },
      end: () => {
        const bytes = queue.drain()
        this.parts.push({ head, bytes })
        if (head.field === '_charset_') this.pageCharset ??= bytes.toString('latin1', 0, 40)
      },
    }
  }

  /** Decodes all the fields. Call it only after the form has ended, when its charset is known. */
  read(): Fields {
    const fields = Object.create(null) as Fields
    for (const { head, bytes } of this.parts) {
      const [name, value] = [this.fieldOf(head), this.decode(bytes, head.charset)]
      const earlier = fields[name]
      if (Array.isArray(earlier)) earlier.push(value)
      else fields[name] = earlier === undefined ? value : [earlier, value]
    }
    return fields
  }

  fieldOf({ field }: PartHead): string {
    return /^=\?.*\?=$/.test(field) ? decodeWords(field) : this.textOf(field)
  }

  /** Decodes a header value that has one byte in each character. */
  textOf(bytes: string): string {
    return NOT_PLAIN.test(bytes) ? this.decode(Buffer.from(bytes, 'latin1')) : bytes
  }

  /** A file's name as a namer takes it: still bytes, but in UTF-8 if the form has said its charset. */
  nameOf({ filename = '' }: PartHead): string {
    const text = NOT_PLAIN.test(filename) && this.asDeclared(Buffer.from(filename, 'latin1'))
    return text ? asBytes(text) : filename
  }

  private decode(bytes: Buffer, own?: string): string {
    const { namerCharset } = this
    const text = this.asDeclared(bytes, own) ?? (namerCharset && decode(bytes, namerCharset))
    // Windows-1252 has a character for every byte, so none is lost.
    return text ?? (decode(bytes, 'windows-1252') as string)
  }

  private asDeclared(bytes: Buffer, own?: string): string | undefined {
    // No page sends a form in UTF-16, whatever it is written in.
    const ofForm = [this.pageCharset, this.requestCharset].filter(
      (each) => !/^utf-?16/i.test(each ?? ''),
    )
    const charsets = [own, ...ofForm].filter((each) => each !== undefined)
    // Some clients declare a Latin charset whatever they send, so valid UTF-8 is read as that.
    const isValid = isUtf8(bytes)
    if (isValid && !/^(?:utf-?16|iso-2022)/i.test(charsets[0] ?? '')) return bytes.toString()
    for (const charset of charsets) {
      const text = decode(bytes, charset)
      if (text !== undefined) return text
    }
    return isValid ? bytes.toString() : undefined
  }

  private spend(bytes: number): void {
    const { fieldBytes } = this.limits
    if ((this.size += bytes) <= fieldBytes) return
    throw new NameclaimError(
      'LIMIT_FIELD_VALUE',
      `The fields are too long. The limit is ${fieldBytes} bytes.`,
    )
  }
}
