// An app may wrap one of our stores, as `{ ...store, read }`. The methods that it leaves alone would
// then work behind the back of those that it has replaced. So our own methods carry marks, which a
// replacement lacks. The symbols are registered, since a program can load this library twice.
import type { Awaitable } from '../steps.js'
import type { Origin, Place, Rereadable, Staged, StageOptions, Store } from './contract.js'
import { readerOf } from './download.js'

/** Set on our own `stage`, whose staged bytes can be read again. It holds a `StageTraits`. */
const REREADS = Symbol.for('nameclaim.rereads')
/** Set on our own `open`. It holds the `read` that gives the same bytes. */
const READ = Symbol.for('nameclaim.read')
/** Set on our own `open` too. It holds a `Locate`. */
const LOCATE = Symbol.for('nameclaim.locate')
/** Set on our own `releaseFile`. It holds the `release` that deletes from the same place. */
const RELEASE = Symbol.for('nameclaim.release')

type Locate = (name: string) => Place

interface StageTraits {
  /** The store sends no requests, so it needs no signal. Making one costs a small upload 2% of its time. */
  isLocal?: boolean
  /** Stages a stored file without reading it. Gives `undefined` if its bytes must travel. */
  stageStored?: (origin: Origin) => Promise<Staged | undefined>
  /** With `durable`, flushes a file that is there already. */
  flush?: (name: string, ownFolders: string, size: number) => Promise<unknown>
}

export interface Abilities extends StageTraits {
  rereads: boolean
  readsRanges: boolean
  releasesFiles: boolean
  locate: Locate | undefined
}

export function rereading(
  stage: (bytes: AsyncIterable<Uint8Array>, options?: StageOptions) => Promise<Rereadable>,
  traits: StageTraits = {},
): Store['stage'] {
  return Object.assign(stage, { [REREADS]: traits })
}

export function readMethods(
  open: NonNullable<Store['open']>,
  locate: Locate = () => ({}),
  read = readerOf(open),
): Pick<Store, 'open' | 'read'> {
  return { open: Object.assign(open, { [READ]: read, [LOCATE]: locate }), read }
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
export function abilitiesOf(store: Store): Abilities {
  const methods = store as Partial<Record<keyof Store, object>>
  const markOf = (method: object | undefined, mark: symbol): unknown =>
    Reflect.get(Object(method) as object, mark)
  const goesWith = (method: object | undefined, mark: symbol, other: object | undefined): boolean =>
    Boolean(method && other) && (markOf(method, mark) ?? other) === other
  const traits = markOf(methods.stage, REREADS) as StageTraits | undefined
  const readsRanges = Boolean(methods.stat) && goesWith(methods.open, READ, methods.read)
  return {
    ...traits,
    rereads: traits !== undefined,
    readsRanges,
    locate: readsRanges ? (markOf(methods.open, LOCATE) as Locate | undefined) : undefined,
    releasesFiles: goesWith(methods.releaseFile, RELEASE, methods.release),
  }
}
