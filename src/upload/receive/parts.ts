// multipasta finds the boundaries. Its own parser isn't used: that decodes names as UTF-8, which
// loses the bytes of other charsets, and misreads a closing boundary that two chunks share.
import { make as splitAt } from 'multipasta/Search'
import { NameclaimError } from '../../errors.js'
import { bareLineFeeds, formError } from './errors.js'
import { BARE_LINE_FEED } from './part-head.js'

const MAX_HEAD_BYTES = 16 * 1024
/** The most bytes that may lie before the first boundary and after the last. */
const MAX_IGNORED_BYTES = 64 * 1024
const CRLF = Buffer.from('\r\n')
const BLANK_LINE = '\r\n\r\n'
const AFTER_BOUNDARY = /^[ \t]*\r\n/
const DATA_IN_NAME = /(filename="data:[^,"]{0,200},)[^"\r\n]+/i

/** Takes the content of one part. */
export interface Part {
  write(bytes: Uint8Array): void
  end(): void
}

/** Splits a multipart body into its parts. `write` and `end` throw if it is malformed. */
export class Parts implements Part {
  private readonly splitter: Part
  private firstLength: number
  private boundaries = 0
  private head = ''
  private part: Part | undefined
  private isClosed = false
  private ignored = 0
  /** The last bytes, which may show why the end wasn't found. */
  private tail = ''

  /**
   * `open` gets each part's header lines. `dataInNames` is how many bytes of data URLs, sent in place
   * of file names, may be skipped in all.
   */
  constructor(
    private readonly boundary: string,
    private readonly open: (lines: string) => Part,
    private dataInNames = 0,
  ) {
    this.splitter = splitAt(`\r\n--${boundary}`, (count, bytes) =>
      this.take(count, asBuffer(bytes)),
    )
    this.firstLength = boundary.length + 2
  }

  write(chunk: Uint8Array): void {
    const first = this.firstLength
    this.firstLength = 0
    // The first boundary needs no line break before it, so one is made up. It is joined to the chunk's
    // first bytes, since writing it alone would make the splitter copy the whole chunk.
    if (first > 0) this.splitter.write(Buffer.concat([CRLF, chunk.subarray(0, first)]))
    this.splitter.write(first > 0 ? chunk.subarray(first) : chunk)
    if (this.isClosed) return
    const length = this.boundary.length + 16
    this.tail = (
      this.tail + asBuffer(chunk).toString('latin1', Math.max(0, chunk.length - length))
    ).slice(-length)
  }

  end(): void {
    this.splitter.end()
    if (this.isClosed) return
    if (this.tail.includes(`\n--${this.boundary}--`)) throw bareLineFeeds()
    throw formError(
      'The form ends before its closing boundary. A proxy may have cut it at a size limit.',
    )
  }

  /** `boundaries` is how many came before these bytes. */
  private take(boundaries: number, bytes: Buffer): void {
    if (this.isClosed || boundaries === 0) {
      if ((this.ignored += bytes.length) <= MAX_IGNORED_BYTES) return
      throw formError('The form is malformed: much of it lies outside its boundaries.')
    }
    for (; this.boundaries < boundaries; this.boundaries++) if (this.boundaries > 0) this.endPart()
    let rest = bytes
    while (!this.part && rest.length > 0) rest = this.takeHead(rest)
    this.part?.write(rest)
  }

  /** Takes the bytes that belong to a part's headers, and gives the rest. */
  private takeHead(bytes: Buffer): Buffer {
    const seen = this.head.length
    const room = bytes.subarray(0, MAX_HEAD_BYTES - seen)
    const blank = room.indexOf(BLANK_LINE)
    this.head += room.toString('latin1', 0, blank < 0 ? room.length : blank + BLANK_LINE.length)
    this.isClosed = this.head.startsWith('--')
    if (this.isClosed) return bytes.subarray(bytes.length)

    // The blank line may have begun in an earlier chunk.
    const end = this.head.indexOf(BLANK_LINE, seen - BLANK_LINE.length)
    if (end >= 0) this.startPart(end)
    else if (this.head.length === MAX_HEAD_BYTES) this.makeRoom()
    return bytes.subarray(end < 0 ? room.length : end + BLANK_LINE.length - seen)
  }

  /** Makes room in overlong headers by dropping the data of a data URL in the file's name, or else throws. */
  private makeRoom(): void {
    if (BARE_LINE_FEED.test(this.head)) throw bareLineFeeds()
    this.head = this.head.replace(DATA_IN_NAME, '$1')
    const freed = MAX_HEAD_BYTES - this.head.length
    if (freed > MAX_HEAD_BYTES / 2 && (this.dataInNames -= freed) >= 0) return
    throw new NameclaimError(
      'LIMIT_FIELD_KEY',
      `A part's headers are over ${MAX_HEAD_BYTES} bytes.`,
    )
  }

  private startPart(end: number): Part {
    const start = AFTER_BOUNDARY.exec(this.head)?.[0].length
    if (start !== undefined) return (this.part = this.open(this.head.slice(start, end)))
    throw BARE_LINE_FEED.test(this.head)
      ? bareLineFeeds()
      : formError('The form is malformed: text follows a boundary.')
  }

  private endPart(): void {
    // A part with no content may lack the blank line.
    if (!this.part && !this.head.endsWith('\r\n')) {
      if (BARE_LINE_FEED.test(this.head)) throw bareLineFeeds()
      throw formError("The form is malformed: a boundary comes before a part's headers have ended.")
    }
    const part = this.part ?? this.startPart(-CRLF.length)
    part.end()
    this.part = undefined
    this.head = ''
  }
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}
