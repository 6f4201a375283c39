// An app's table of rows, and the calls that keep it. A row must name its own, whole files at every instant.
import { machine } from './machine.js'

/** The folder or prefix of a second store. The first one's listing hides it. */
export const ARCHIVE = '.archive/'
/** No call takes this long. */
export const ORPHAN_AGE = 60 * 60_000

const setOf = (saved) => [['', saved], ...Object.entries(saved.siblings ?? {})]

export class Table {
  /** Each has the `file` that a call gave, the `place` of its store, and the right `contents` by ending. */
  rows = []

  constructor(model) {
    this.model = model
    this.history = model.history
    this.history.onRemoved = ({ remover }) => this.check(remover)
  }

  get live() {
    return this.rows.filter(({ isDeleted }) => !isDeleted)
  }

  filesOf({ file, place }) {
    return setOf(file).map(([, { name }]) => this.history.holderOf(place + name))
  }

  has(name) {
    return this.live.some(({ file, place }) =>
      setOf(file).some(([, is]) => place + is.name === name),
    )
  }

  insert(file, contents) {
    this.rows.push({})
    this.write(this.rows.at(-1), { file, place: '', contents })
  }

  /** Updates a row, unless it has changed since `seen` was read. This is one request to a database. */
  update(row, seen, changes, caller) {
    const act = () => {
      if (row.file !== seen.file || row.isDeleted) return false
      caller.releases = this.filesOf(row)
      return this.write(row, changes)
    }
    return machine.step('update a row', act, { isRemote: true })
  }

  write(row, changes) {
    Object.assign(row, changes)
    if (!row.isDeleted) for (const file of this.filesOf(row)) if (file) file.isAcknowledged = true
    this.check(machine.caller)
    return true
  }

  check(caller) {
    for (const row of this.live.filter(({ isForfeit }) => !isForfeit)) {
      const found = this.filesOf(row)
      const contents = Object.fromEntries(setOf(row.file).map(([at], n) => [at, found[n]?.content]))
      const isRight = Object.entries(row.contents).every(([at, text]) => contents[at] === text)
      row.isForfeit = !isRight
      this.model.expect(
        isRight || machine.callers.some((each) => each.releases && this.model.isUnguarded(each)),
        `After ${caller.label}, the row of ${row.contents['']} names ${row.file.name}: ${JSON.stringify(contents)}`,
      )
    }
  }
}

/** Mixed into `Calls`, whose `namer`, `options` and `newUpload` they use. */
export const ROW_CALLS = {
  async addRow(call, caller) {
    const upload = this.newUpload(call, caller)
    const saved = await this.namer().save(upload.name, upload.bytes, this.options(call, caller))
    const contents = this.model.stored(saved, upload, caller)
    // From now on only the row's calls know of this file.
    this.model.told = this.model.told.filter(({ told }) => told !== saved)
    if (contents) this.table.insert(saved, contents)
  },

  async copy(call, caller) {
    const { row, seen, stored, options } = this.transferOf({ ...call, byName: false }, caller)
    if (!seen) return
    const from = this.namer(seen.place)
    const copy = await this.namer().copy(stored, { ...options, from })
    // A sibling that is missing is skipped, and a release takes the siblings first.
    const endings = row.isDeleted ? setOf(copy).map(([at]) => at) : Object.keys(seen.contents)
    this.table.insert(copy, Object.fromEntries(endings.map((at) => [at, seen.contents[at]])))
  },

  move(call, caller) {
    return this.moveRow(call, caller, '', {})
  },

  /** To the second store, under the same name. */
  archive(call, caller) {
    caller.sharesFiles = true
    return this.moveRow(call, caller, ARCHIVE, { keepName: true })
  },

  async moveRow(call, caller, place, more) {
    const { row, seen, stored, options } = this.transferOf(call, caller)
    if (seen?.place !== '') return
    const commit = (file) =>
      this.table.update(row, seen, { file, place }, caller).catch((error) => {
        caller.sharesFiles = true
        throw error
      })
    const from = this.namer()
    const { moved } = await this.namer(place).move(stored, { ...options, ...more, from, commit })
    this.model.expect(moved === Boolean(caller.releases), `${caller.label} gave moved: ${moved}.`)
    this.model.movedFrom(caller.releases ?? [], caller)
  },

  async releaseRow(call, caller) {
    const { row, seen } = this.transferOf(call, caller)
    if (seen?.place !== '' || this.model.isShared) return
    if (await this.table.update(row, seen, { isDeleted: true }, caller))
      await this.namer().release(seen.file)
  },

  async releaseOrphans(call, caller) {
    const namer = this.namer()
    const began = Date.now()
    caller.releases = []
    for await (const file of namer.list({ olderThan: ORPHAN_AGE })) {
      const old = this.model.history
        .during(caller, file.name)
        .filter(({ time }) => time <= began - ORPHAN_AGE)
      this.model.expect(old.length > 0, `${caller.label} was given ${file.name}, which is young.`)
      // A file that is named by %x may get a row at any moment, however old it is.
      if (this.table.has(file.name) || this.model.isShared) continue
      caller.releases.push(...old)
      await namer.release(file)
    }
  },

  async list(call, caller) {
    const names = []
    for await (const { name } of this.namer().list({ signal: caller.controller.signal }))
      names.push(name)
    this.model.listed(names, caller)
  },

  transferOf(call, caller) {
    const row = this.table.live[call.pick % this.table.live.length]
    caller.uploads = [{}]
    if (!row) return {}
    const seen = { ...row }
    const options = {
      name: ['a.txt', 'b.txt', 'c.txt'][call.pick % 3],
      values: { album: `album${call.album}` },
      siblings: Object.keys(seen.file.siblings ?? {}),
      signal: caller.controller.signal,
    }
    caller.mostFiles = options.siblings.length + 1
    return { row, seen, options, stored: call.byName ? seen.file.name : seen.file }
  },
}
