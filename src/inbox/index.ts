import { Readable } from 'node:stream'
import { Body } from '../bytes/body.js'
import { Failure } from '../bytes/failure.js'
import { isBlob } from '../bytes/sources.js'
import { DESTINATION, destinationOf } from '../namer/destination.js'
import { SAVE_RULES } from '../namer/options.js'
import { withCall } from '../namer/save.js'
import { discard, type Saver } from '../namer/saver.js'
import type { Namer } from '../namer/types.js'
import {
  aLimit,
  anInteger,
  check,
  checkOptions,
  describe,
  optionError,
  type Rules,
} from '../option-checks.js'
import { lacks } from '../stores/contract.js'
import { sweepShelf } from '../stores/shelf.js'
import { Depot, drop } from './depot.js'
import { Entries } from './entries.js'
import { find, keep } from './keep.js'
import { Ticket, unknownTicket } from './ticket.js'
import type { Inbox, InboxOptions, KeepOptions } from './types.js'

export type { Kept } from './entries.js'
export type { Deposited, Inbox, InboxOptions, KeepOptions, Presigned } from './types.js'

const DAY = 24 * 60 * 60_000
const RULES: Rules<InboxOptions> = { lifetime: anInteger(1, 3650 * DAY), maxSize: aLimit }
const { type, signal, time, iteration, values, siblings } = SAVE_RULES
const KEEP_RULES: Rules<KeepOptions> = { signal, time, iteration, values, siblings }
const aSize = anInteger(0)

/**
 * Makes an inbox in a namer's store. Any server that shares the store can use its tickets.
 *
 * @example
 * const inbox = createInbox(namer)
 * const { ticket } = await inbox.put('photo.jpg', bytes)
 * const { name } = await inbox.keep(ticket)
 */
export function createInbox(namer: Namer, options: InboxOptions = {}): Inbox {
  const saver =
    typeof namer === 'function' ? (destinationOf(namer) as Saver | undefined) : undefined
  if (!saver)
    throw optionError(`createInbox takes a namer from createNamer, not ${describe(namer)}.`)
  checkOptions(options, RULES)
  const shelf = saver.store.shelf?.()
  if (!shelf) throw lacks('shelf', 'an inbox')
  const { lifetime = DAY, maxSize = 100 * 2 ** 20 } = options
  const depot = new Depot(saver, shelf, lifetime, Math.min(maxSize, shelf.maxSize ?? Infinity))
  const entriesOf = (ticket: unknown): Entries => new Entries(shelf, Ticket.read(ticket))

  const inbox: Omit<Inbox, 'keep'> & { keep: unknown } = {
    async put(untrusted, data, given = {}) {
      const body = Body.of(data)
      return withCall(given, { type, signal }, body.failure, async () => {
        const declared = given.type ?? (isBlob(data) ? data.type : undefined)
        const { saved, displayName } = await depot.save({ untrusted, body, type: declared })
        return { ticket: saved.ticket, displayName, size: saved.size }
      })
    },

    async presign(untrusted, file) {
      checkOptions(file, { size: aSize, type })
      check('Option "size"', file.size, aSize)
      return depot.presign(untrusted, file.size, file.type)
    },

    async read(ticket) {
      const [, held] = await find(entriesOf(ticket))
      const stream = Readable.from(held.read(held.size), { objectMode: false })
      return stream.once('close', () => void discard(held.staged))
    },

    keep: (ticket: string, given: KeepOptions = {}) =>
      withCall(given, KEEP_RULES, new Failure(), (call) => keep(saver, entriesOf(ticket), call)),

    async drop(ticket) {
      const entries = entriesOf(ticket)
      if (await entries.read('kept')) return
      const record = await entries.read('upload')
      if (!record) throw unknownTicket()
      await drop(entries, record.direct)
    },

    sweep: () => sweepShelf(shelf),
  }
  return Object.assign(inbox as Inbox, { [DESTINATION]: depot })
}
