import { Body } from '../bytes/body.js'
import { shortHash } from '../bytes/hashes.js'
import { HEAD_LENGTH } from '../content/sniff.js'
import { ignoreError, NameclaimError } from '../errors.js'
import { valueText } from '../name/values.js'
import type { Incoming } from '../namer/destination.js'
import type { Call } from '../namer/save.js'
import { discard, type Saver } from '../namer/saver.js'
import type { Saved } from '../namer/types.js'
import type { Held } from '../stores/shelf.js'
import type { Entries, Kept, UploadRecord } from './entries.js'
import { Keeping } from './keeping.js'
import { unknownTicket } from './ticket.js'

export async function keep(saver: Saver, entries: Entries, call: Call): Promise<Kept> {
  let kept = await entries.read('kept')
  try {
    kept ??= await keepFirst(saver, entries, call)
  } catch (error) {
    // Another call may have kept or dropped the upload from under this one.
    kept = await entries.read('kept').catch(ignoreError)
    if (!kept) throw (await entries.read('upload').catch(() => true)) ? error : unknownTicket()
  }
  // Siblings that weren't needed are let go of.
  call.failure.fail(new Error('The upload has been kept.'))
  // Every call does this, since the one that decided may have died. A sweep takes what is left.
  await removeBytes(saver, entries, call).catch(ignoreError)
  return withLocalPaths(saver, kept)
}

/** The record of an upload that waits, and its bytes. */
export async function find(entries: Entries): Promise<[UploadRecord, Held]> {
  const record = await entries.read('upload')
  const held = record && (await entries.shelf.hold(entries.data))
  if (record && held?.size === record.size) return [record, held]
  if (held) await discard(held.staged)
  if (!record?.direct || (await entries.read('kept'))) throw unknownTicket()
  throw new NameclaimError(
    'ERR_UPLOAD_INCOMPLETE',
    "The file hasn't arrived yet. Finish sending it first.",
  )
}

async function keepFirst(saver: Saver, entries: Entries, call: Call): Promise<Kept> {
  const [record, original] = await find(entries)
  const unused = new Set([original])

  function incoming(held: Held): Incoming {
    const length = saver.renderer.algorithm ? held.size : Math.min(held.size, HEAD_LENGTH)
    const inPlace = (): Promise<Held['staged']> => {
      unused.delete(held)
      return Promise.resolve(held.staged)
    }
    return { body: Body.of(held.read(length), call.failure), inPlace }
  }

  try {
    const plan = planOf(saver, call)
    // Siblings wait on the shelf too, so that every call publishes the same ones, and knows them again.
    const siblings = new Map<string, Incoming>()
    const shelving = [...call.siblings].map(([ending, { body }]) =>
      entries.create(entries.sibling(plan, ending), body).catch(call.failure.fail),
    )
    await Promise.all(shelving)
    call.failure.throwIfFailed()
    for (const ending of call.siblings.keys()) {
      const held = await entries.shelf.hold(entries.sibling(plan, ending))
      if (!held) throw unknownTicket()
      unused.add(held)
      siblings.set(ending, incoming(held))
    }

    const upload = { ...incoming(original), untrusted: record.name, type: record.type }
    const { saved } = await saver.save(upload, call.options, siblings, async (set, search) => {
      const kept = await new Keeping(saver, set, entries, plan).run(search)
      return { saved: kept, displayName: kept.displayName, takeBack: () => Promise.resolve() }
    })
    return saved as Kept
  } finally {
    for (const { staged } of unused) await discard(staged)
  }
}

async function removeBytes(saver: Saver, entries: Entries, call: Call): Promise<void> {
  await entries.removeData((await entries.read('upload'))?.direct ?? true)
  for (const ending of call.siblings.keys()) {
    await entries.shelf.remove(entries.sibling(planOf(saver, call), ending))
  }
}

function planOf({ renderer, options: { format } }: Saver, { options, siblings }: Call): string {
  const values = renderer.valueKeys.map((key) => valueText(options.values, key))
  const plan = [format, values, [...siblings.keys()], options.time, options.iteration]
  return shortHash(JSON.stringify(plan), 32)
}

/** The server that kept the file may have the folder mounted elsewhere. */
function withLocalPaths<File extends Saved>(saver: Saver, file: File): File {
  if (saver.store.path) file.path = saver.store.path(file.name)
  for (const sibling of Object.values(file.siblings ?? {})) withLocalPaths(saver, sibling)
  return file
}
