// An app may wrap one of our stores, as `{ ...store, read }`. The methods that it leaves alone would
// then work behind the back of those that it has replaced. So our own methods carry marks, which a
// replacement lacks. The symbols are registered, since a program can load this library twice.
import type { Awaitable } from '../steps.js'
import type { Rereadable, StageOptions, Store } from './contract.js'
import { readerOf } from './download.js'

/** Flags our own `stage` functions, whose staged bytes can be read again. A wrapper loses the flag. */
const REREADS = Symbol.for('nameclaim.rereads')
/** Set on our own `open`. It holds the `read` that gives the same bytes. */
const READ = Symbol.for('nameclaim.read')
/** Set on our own `releaseFile`. It holds the `release` that deletes from the same place. */
const RELEASE = Symbol.for('nameclaim.release')

export function rereading(
  stage: (bytes: AsyncIterable<Uint8Array>, options?: StageOptions) => Promise<Rereadable>,
): Store['stage'] {
  return Object.assign(stage, { [REREADS]: true })
}

export function readMethods(
  open: NonNullable<Store['open']>,
  read = readerOf(open),
): Pick<Store, 'open' | 'read'> {
  return { open: Object.assign(open, { [READ]: read }), read }
}

/**
 * Builds `release` and `releaseFile`. An undo that comes through a wrapper's `release` still deletes by
 * the file's fingerprint.
 */
export function releaseMethods(
  releaseName: (name: string, ownFolders?: string) => Awaitable<void>,
  releaseFile: NonNullable<Store['releaseFile']>,
): Pick<Store, 'release' | 'releaseFile'> {
  const release: Store['release'] = (name, ownFolders = '', published) => {
    const fingerprint = published?.fingerprint
    if (!fingerprint) return releaseName(name, ownFolders)
    return releaseFile(name, ownFolders, { fingerprint, isUndo: true }).then(() => undefined)
  }
  return { release, releaseFile: Object.assign(releaseFile, { [RELEASE]: release }) }
}

/** Which optional abilities of a store can be used without bypassing a method that an app has replaced. */
export function abilitiesOf(
  store: Store,
): Record<'rereads' | 'readsRanges' | 'releasesFiles', boolean> {
  const methods = store as Partial<Record<keyof Store, object>>
  const goesWith = (method: object | undefined, mark: symbol, other: object | undefined): boolean =>
    Boolean(method && other) && (Reflect.get(Object(method) as object, mark) ?? other) === other
  return {
    rereads: REREADS in Object(methods.stage),
    readsRanges: Boolean(methods.stat) && goesWith(methods.open, READ, methods.read),
    releasesFiles: goesWith(methods.releaseFile, RELEASE, methods.release),
  }
}
