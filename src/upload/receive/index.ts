import { isWebRequest } from '../../bytes/sources.js'
import { whileWanted } from '../../bytes/wanted.js'
import type { Inbox } from '../../inbox/types.js'
import type { Values } from '../../name/values.js'
import { destinationOf, type Outcome, type Pending } from '../../namer/save/destination.js'
import { withType } from '../../namer/save/save-data.js'
import type { Identified, Namer, Saved } from '../../namer/types.js'
import { describe, optionError } from '../../option-checks.js'
import { cutOff } from './errors.js'
import {
  settingsOf,
  type ArrivedFile,
  type Fields,
  type OfferedFile,
  type ReceiveOptions,
  type Settings,
} from './options.js'
import { FormReader } from './reader.js'
import { sourceOf, type FormRequest } from './request.js'

export type {
  ArrivedFile,
  Fields,
  FileField,
  Limits,
  OfferedFile,
  ReceiveOptions,
} from './options.js'

/** A stored file of a form. */
export interface ReceivedFile extends ArrivedFile, Omit<Saved, 'name' | 'displayName'> {
  /** Its name, relative to the store. Keep this in your database. */
  key: string
  /** The media type of its final extension, whatever the sender declared. */
  type: string
}

/** A file of a form that waits in an inbox. */
export interface DepositedFile extends ArrivedFile {
  /** For `inbox.keep`. */
  ticket: string
  /** The media type of its extension, whatever the sender declared. */
  type: string
}

/** A form whose files are all stored. */
export interface Received<File = ReceivedFile> {
  fields: Fields
  /** In form order. */
  files: File[]
  /** The files that `filter` has turned down. */
  skipped: OfferedFile[]
}

/**
 * Streams a multipart form into a namer's store. The files get their names once the whole form is
 * there, and all are stored or none.
 *
 * @example
 * const { fields, files } = await receive(request, namer, { limits: { fileSize: 10 * 2 ** 20 } })
 */
export function receive(
  request: FormRequest,
  namer: Namer,
  options?: ReceiveOptions<Namer>,
): Promise<Received<ReceivedFile & Identified>>
/** Streams a multipart form into an inbox. Each file gets a `ticket` in place of a `key`. */
export function receive(
  request: FormRequest,
  inbox: Inbox,
  options?: ReceiveOptions<Inbox>,
): Promise<Received<DepositedFile>>
/** Streams a form whose fields go to both namers and inboxes. Each file has either a `key` or a `ticket`. */
export function receive(
  request: FormRequest,
  into: Namer | Inbox,
  options?: ReceiveOptions<Namer | Inbox>,
): Promise<
  Received<
    (ReceivedFile & Identified & { ticket?: undefined }) | (DepositedFile & { key?: undefined })
  >
>
export async function receive(
  request: FormRequest,
  into: Namer | Inbox,
  options: ReceiveOptions<Namer | Inbox> = {},
): Promise<Received<ReceivedFile | DepositedFile>> {
  const destination = destinationOf(into)
  if (!destination)
    throw optionError(`receive takes what createNamer or createInbox gives, not ${describe(into)}.`)
  const settings = settingsOf(options)
  const reader = new FormReader(destination, settings, sourceOf(request))
  const signal = isWebRequest(request) ? request.signal : undefined
  async function run(): Promise<Received<ReceivedFile | DepositedFile>> {
    try {
      await reader.read()
      return await publish(reader, settings)
    } catch (error) {
      reader.failure.fail(error)
      throw error
    } finally {
      await reader.form.discard()
    }
  }
  return whileWanted(reader.failure, run, signal, cutOff)
}

async function publish(
  { text, files, skipped, form, failure }: FormReader,
  { values }: Settings,
): Promise<Received<ReceivedFile | DepositedFile>> {
  const fields = text.read()
  const valued: [Pending, Values | undefined][] = []
  for (const { head, untrusted, body, arrival } of files) {
    const pending = await arrival
    // The form may have said its charset only after this file.
    if (text.nameOf(head) !== untrusted) pending.rename(text.nameOf(head))
    const file = { field: text.fieldOf(head), displayName: pending.displayName(), size: body.size }
    valued.push([pending, values && (await failure.race(values(fields, file)))])
  }
  const outcomes = await form.publish(valued)
  return {
    fields,
    skipped,
    files: files.map(({ head }, index) => {
      const [field, { saved }] = [text.fieldOf(head), outcomes[index] as Outcome]
      if ('ticket' in saved) return { field, ...saved }
      const { name: key, ...published } = withType(saved)
      return { field, key, ...published }
    }),
  }
}
