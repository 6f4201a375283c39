import { shortHash } from '../bytes/hashes.js'
import { NameclaimError } from '../errors.js'
import { randomMixedCase } from '../random.js'

const TICKET = /^([\da-z]{8,9})-[\dA-Za-z]{32}$/

/** The time when an upload expires, and 190 random bits. */
export class Ticket {
  /** The start of the entries' names. It has only a hash of the ticket, so a listing reveals no ticket. */
  readonly id: string

  private constructor(
    readonly text: string,
    private readonly expiry: string,
    scope: string | undefined,
  ) {
    // In another scope, the same ticket leads to entries that don't exist.
    this.id = `${expiry}-${shortHash(scope === undefined ? text : JSON.stringify([scope, text]), 32)}`
  }

  static issue(lifetime: number, scope: string | undefined): Ticket {
    const expiry = Math.ceil(Date.now() + lifetime)
      .toString(36)
      .padStart(8, '0')
    return new Ticket(`${expiry}-${randomMixedCase(32)}`, expiry, scope)
  }

  /** Throws unless this is a ticket, and hasn't expired. */
  static read(untrusted: unknown, scope: string | undefined): Ticket {
    const [text, expiry] = (typeof untrusted === 'string' ? TICKET.exec(untrusted) : null) ?? []
    const ticket = text && expiry && new Ticket(text, expiry, scope)
    if (!ticket || ticket.hasExpired()) throw unknownTicket()
    return ticket
  }

  hasExpired(now = Date.now()): boolean {
    return parseInt(this.expiry, 36) <= now
  }
}

export function unknownTicket(): NameclaimError {
  const message = 'No upload waits under this ticket. It may have expired. Send the file again.'
  return new NameclaimError('ERR_TICKET_UNKNOWN', message)
}
