// What callers were told, and the promises that it must keep against what really happened.
import { summaryOf } from './history.js'
import { machine } from './machine.js'

/** A call may end in these with no fault at all. */
const REFUSALS = ['ERR_NAME_TAKEN', 'ERR_TICKET_UNKNOWN', 'ERR_NOT_FOUND']

export class Model {
  /** The uploads that have a ticket. */
  waiting = []
  /** The files that callers were told of, and haven't released. */
  told = []
  problems = []

  constructor(program, history) {
    this.program = program
    this.history = history
    this.isShared = program.format.includes('x')
  }

  expect(holds, problem) {
    if (!holds) this.problems.push(problem)
  }

  /** A caller was told that this set holds its upload. */
  stored(saved, upload, caller) {
    const isOurs = ({ creator }) => this.isShared || creator.uploads?.includes(upload)
    const contents = {}
    for (const [ending, told] of [['', saved], ...Object.entries(saved.siblings ?? {})]) {
      const file = this.history.during(caller, told.name).findLast(isOurs)
      this.expect(file, `${caller.label} was given ${told.name}, which didn't hold its upload.`)
      if (!file) return
      this.expect(file.content.endsWith(`(${told.size})`), `${told.name} has another size.`)
      if (!file.isAcknowledged) this.told.push(told)
      file.isAcknowledged = true
      contents[ending] = file.content
    }
    this.#checkSet(saved.name, contents, upload)
    upload.keptAs ??= saved.name
    this.expect(upload.keptAs === saved.name, `One ticket gave ${upload.keptAs} and ${saved.name}.`)
  }

  #checkSet(name, contents, upload) {
    const set = `${name} is ${JSON.stringify(contents)}`
    const original = summaryOf(upload.bytes)
    // With %x, a sibling may be another upload's file, but only one with the same bytes.
    this.expect(contents['-1.txt'] === contents['.xmp'], `Siblings of two calls: ${set}`)
    if (!this.program.hasPrepare)
      return this.expect(contents[''] === original, `Wrong bytes: ${set}`)

    const [, run, source] = /^run (\d+) of (.*) \(\d+\)$/.exec(contents['']) ?? []
    this.expect(source === original, `Wrong bytes: ${set}`)
    const isOneRun =
      contents['.iv.txt']?.startsWith(`run ${run} `) &&
      name.endsWith(run % 2 ? '.txt' : '.md') &&
      (!name.startsWith('run') || name.startsWith(`run${run % 3}/`))
    this.expect(isOneRun, `A set of two runs: ${set}`)
  }

  /** A caller was given these bytes as a whole file. */
  read(name, bytes, caller) {
    const content = summaryOf(bytes)
    this.expect(
      this.history.during(caller, name).some((file) => file.content === content),
      `${caller.label} read "${content}", which ${name} didn't hold.`,
    )
  }

  checkOutcome({ label, outcome: { error } = {}, wasHit, uploads: [upload] = [] }) {
    if (!error || wasHit) return
    this.expect(REFUSALS.includes(error.code), `${label} failed with no fault: ${error.stack}`)
    const isLost = error.code === 'ERR_TICKET_UNKNOWN' && !upload.mayBeDropped && !upload.keptAs
    this.expect(!isLost, `${label} found no upload, and nobody has dropped it.`)
  }

  /** Call it when all work has ended. */
  checkFiles(contents) {
    for (const file of this.history.files) {
      const { name, content, creator, remover } = file
      if (file.until < Infinity) {
        const isReleased = remover?.releasesName === name
        this.expect(
          !file.isAcknowledged || isReleased,
          `${remover?.label} deleted ${name}, which ${creator.label} had stored.`,
        )
        continue
      }
      this.expect(summaryOf(contents.get(name)) === content, `${name} was changed in place.`)
      this.expect(
        file.isAcknowledged || this.#mayStay(file),
        `${creator.label} left ${name}, which nobody was told of.`,
      )
    }
  }

  /** The limits in docs/reliability.md and docs/inbox.md. */
  #mayStay({ name, creator, delay }) {
    const sameUpload = machine.callers.filter(({ uploads }) =>
      uploads?.includes(creator.uploads[0]),
    )
    return (
      this.isShared ||
      delay >= (creator.label.startsWith('keep') ? 0 : 60_000) ||
      sameUpload.some(({ hasCrashed }) => hasCrashed) ||
      machine.warnings.some(({ file }) => file?.name === name)
    )
  }
}
