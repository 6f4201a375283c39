import type { Failure } from '../bytes/failure.js'

/** The limit for one form. Each file being written holds a descriptor, and other requests need some too. */
const FILES_AT_ONCE = 8

/** Lets a few of a form's files be written at once. The others wait, in form order. */
export class Turns {
  private running = 0
  private waiting: (() => void)[] = []
  private served = 0

  /** `onClear` is called when the last waiting file gets its turn. */
  constructor(private readonly onClear: () => void) {}

  /** Whether files are waiting for a turn. The request should then pause, or they would pile up in memory. */
  get isCrowded(): boolean {
    return this.waiting.length > 0
  }

  /** Runs work when it has its turn, unless the upload has failed. Its error fails the upload. */
  async run<Result>(failure: Failure, work: () => Promise<Result>): Promise<Result> {
    if (this.running < FILES_AT_ONCE) this.running++
    else await new Promise<void>((resolve) => this.waiting.push(resolve))
    try {
      return await failure.guard(work)
    } finally {
      this.passOn()
    }
  }

  private passOn(): void {
    const next = this.waiting[this.served]
    if (next) next()
    else this.running--
    if (!next || ++this.served < this.waiting.length) return
    this.waiting = []
    this.served = 0
    this.onClear()
  }
}
