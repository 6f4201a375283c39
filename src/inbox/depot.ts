import { fileTooLarge, ignoreError } from '../errors.js'
import { mediaTypeOf } from '../name/extension.js'
import type { Destination, Stored, Ticketed, Upload, Waiting } from '../namer/destination.js'
import type { Renderer } from '../namer/renderer.js'
import { discard, type Saver } from '../namer/saver.js'
import { optionError } from '../option-checks.js'
import type { StageOptions } from '../stores/contract.js'
import type { Shelf, SignedRequest } from '../stores/shelf.js'
import { Entries } from './entries.js'
import { Ticket } from './ticket.js'

/** An upload need only begin within this time. */
const SIGNED_FOR = 15 * 60_000

/** The ways into an inbox. */
export class Depot implements Destination {
  readonly renderer: Renderer

  constructor(
    private readonly saver: Saver,
    private readonly shelf: Shelf,
    private readonly lifetime: number,
    private readonly maxSize: number,
  ) {
    this.renderer = saver.renderer
  }

  async save(upload: Upload): Promise<Stored<Ticketed>> {
    const { failure } = upload.body
    const waiting = await this.stage(upload, {})
    const stored = await waiting.publish().finally(waiting.discard)
    if (failure.happened) await stored.takeBack()
    failure.throwIfFailed()
    return stored
  }

  async wait(upload: Upload, form: object): Promise<Waiting> {
    const { publish, ...waiting } = await this.stage(upload, { deferred: true, form })
    return { ...waiting, plan: () => ({ series: upload, publish }) }
  }

  async presign(
    name: string | undefined,
    size: number,
    type: string | undefined,
  ): Promise<SignedRequest & { ticket: string }> {
    const { shelf, lifetime } = this
    if (!shelf.presign)
      throw optionError('This store has no method "presign". Direct uploads need s3Store.')
    if (size > this.maxSize) throw fileTooLarge(this.maxSize)
    this.saver.checkWithoutBytes(name)
    const entries = new Entries(shelf, Ticket.issue(lifetime))
    const request = await shelf.presign(
      entries.data,
      size,
      Math.ceil(Math.min(lifetime, SIGNED_FOR) / 1000),
    )
    await entries.agreeOn('upload', { name, type, size, direct: true })
    return { ticket: entries.ticket.text, ...request }
  }

  private async stage(
    upload: Upload,
    options: StageOptions,
  ): Promise<{
    displayName: string
    publish: () => Promise<Stored<Ticketed>>
    discard: () => Promise<void>
  }> {
    const { saver, shelf } = this
    const { untrusted, body, type } = upload
    body.limitTo(this.maxSize)
    const inspected = await saver.inspect(upload)
    saver.checkWithoutValues(inspected)
    const { extension } = inspected.parts
    const displayName = inspected.displayName || this.renderer.style.fallback.readable + extension
    const staged = await shelf.stage(body, options)

    const publish = async (): Promise<Stored<Ticketed>> => {
      const entries = new Entries(shelf, Ticket.issue(this.lifetime))
      const takeBack = (): Promise<void> => drop(entries, false)
      try {
        // The record comes last, so that a ticket which has one has its bytes.
        if (!(await staged.publish(entries.data)))
          throw new Error('A new ticket was in use already.')
        await entries.agreeOn('upload', {
          name: untrusted as string | undefined,
          type,
          size: body.size,
          direct: false,
        })
      } catch (error) {
        await takeBack().catch(ignoreError)
        throw error
      }
      const saved = {
        ticket: entries.ticket.text,
        size: body.size,
        type: mediaTypeOf(`a${extension}`),
      }
      return { saved, displayName, takeBack }
    }
    return { displayName, publish, discard: () => discard(staged) }
  }
}

/** The record goes first, which is what makes the ticket unknown. */
export async function drop(entries: Entries, direct: boolean): Promise<void> {
  await entries.remove('upload')
  await entries.removeData(direct)
}
