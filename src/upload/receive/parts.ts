// multipasta finds the boundaries. Its own parser isn't used: that decodes names as UTF-8, which
// loses the bytes of other charsets, and misreads a closing boundary that two chunks share.
import { make as splitAt } from 'multipasta/Search'
import { NameclaimError } from '../../errors.js'
import { formError, readHead, type PartHead } from './part-head.js'

const MAX_HEAD_BYTES = 16 * 1024
/** Before the first boundary and after the last. */
const MAX_IGNORED_BYTES = 64 * 1024
const CRLF = Buffer.from('\r\n')
const BLANK_LINE = '\r\n\r\n'
const AFTER_BOUNDARY = /^[ \t]*\r\n/

/** Takes the content of one part. */
export interface Part {
  write(bytes: Uint8Array): void
  end(): void
}

/** Splits a multipart body into its parts. `write` and `end` throw if it is malformed. */
export class Parts {
  private readonly splitter: ReturnType<typeof splitAt>
  private firstLength: number
  private boundaries = 0
  private head = ''
  private part: Part | undefined
  private isClosed = false
  private ignored = 0

  constructor(
    boundary: string,
    private readonly open: (head: PartHead) => Part,
  ) {
    this.splitter = splitAt(`\r\n--${boundary}`, (count, bytes) => this.take(count, bytes))
    this.firstLength = boundary.length + 2
  }

  write(chunk: Uint8Array): void {
    const first = this.firstLength
    this.firstLength = 0
    // The first boundary needs no line break before it, so one is made up. Written by itself, that
    // would have the splitter copy the whole chunk.
    if (first > 0) this.splitter.write(Buffer.concat([CRLF, chunk.subarray(0, first)]))
    this.splitter.write(first > 0 ? chunk.subarray(first) : chunk)
  }

  end(): void {
    this.splitter.end()
    if (this.isClosed) return
    throw formError(
      'The form ends before its closing boundary. A proxy may have cut it at a size limit.',
    )
  }

  /** `boundaries` is how many came before these bytes. */
  private take(boundaries: number, bytes: Uint8Array): void {
    if (this.isClosed || boundaries === 0) {
      if ((this.ignored += bytes.length) <= MAX_IGNORED_BYTES) return
      throw formError('The form is malformed: much of it lies outside its boundaries.')
    }
    for (; this.boundaries < boundaries; this.boundaries++) if (this.boundaries > 0) this.endPart()
    if (this.part) this.part.write(bytes)
    else this.takeHead(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length))
  }

  private takeHead(bytes: Buffer): void {
    const seen = this.head.length
    const blank = bytes.indexOf(BLANK_LINE)
    const wanted = blank < 0 ? bytes.length : blank + BLANK_LINE.length
    this.head += bytes.toString('latin1', 0, Math.min(wanted, MAX_HEAD_BYTES - seen))
    this.isClosed = this.head.startsWith('--')
    if (this.isClosed) return

    // The blank line may have begun in an earlier chunk.
    const end = this.head.indexOf(BLANK_LINE, seen - BLANK_LINE.length)
    if (end >= 0) this.startPart(end).write(bytes.subarray(end + BLANK_LINE.length - seen))
    else if (this.head.length === MAX_HEAD_BYTES) {
      throw new NameclaimError(
        'LIMIT_FIELD_KEY',
        `A part's headers are over ${MAX_HEAD_BYTES} bytes.`,
      )
    }
  }

  private startPart(end: number): Part {
    const start = AFTER_BOUNDARY.exec(this.head)?.[0].length
    if (start === undefined) throw formError('The form is malformed: text follows a boundary.')
    return (this.part = this.open(readHead(this.head.slice(start, end))))
  }

  private endPart(): void {
    // A part with no content may lack the blank line.
    if (!this.part && !this.head.endsWith('\r\n')) {
      throw formError("The form is malformed: a boundary comes before a part's headers have ended.")
    }
    const part = this.part ?? this.startPart(-CRLF.length)
    part.end()
    this.part = undefined
    this.head = ''
  }
}
