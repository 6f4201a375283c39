import type { ClaimTarget } from '../claim/loop.js'
import { ignoreError } from '../errors.js'
import { hasMethods, optionError } from '../option-checks.js'
import { ask, perform, type Steps } from '../steps.js'
import type { Store } from '../stores/contract.js'
import type { NameHook, NamerOptions } from './options.js'

type Question = (name: string) => Steps<boolean>
type Hooks = Pick<NamerOptions, 'exists' | 'touch'>

/** Where a plain claim is made: in the store, unless `touch` says otherwise. */
export function claimTarget(
  store: Store,
  hooks: Hooks,
  ownFolders: (name: string) => string,
): ClaimTarget {
  if (typeof hooks.touch === 'function') return withHooks(hooks)
  const has = storeHas(store)
  if (hooks.touch === false) {
    if (hooks.exists === false) return withHooks(hooks)
    const isFree: Question = function* (name) {
      return !(yield* has(name))
    }
    return withHooks(hooks, isFree, has)
  }
  const claim: Question = (name) =>
    perform(
      () => store.claimSync?.(name, ownFolders(name)) ?? refuseSync('This store'),
      () => store.claim(name, ownFolders(name)),
    )
  return withHooks(hooks, claim, has)
}

/** Where bytes get their name. Whatever the hooks say, publishing never overwrites. */
export function publishTarget(
  store: Store,
  hooks: Hooks,
  publish: (name: string) => Promise<boolean>,
): Required<ClaimTarget> {
  return withHooks(hooks, (name) => ask(() => publish(name)), storeHas(store))
}

function storeHas(store: Store): Question {
  return (name) =>
    perform(
      () => store.hasSync?.(name) ?? refuseSync('This store'),
      () => store.has(name),
    )
}

function withHooks(
  { exists, touch }: Hooks,
  take?: Question,
  isTaken?: Question,
): Required<ClaimTarget> {
  if (take && isTaken && !exists && typeof touch !== 'function') return { take, isTaken }
  return {
    *take(name) {
      if (exists && (yield* consult('exists', exists, name))) return false
      if (typeof touch === 'function' && !(yield* touchAnswer(touch, name))) return false
      return take ? yield* take(name) : true
    },
    *isTaken(name) {
      if (exists && (yield* consult('exists', exists, name))) return true
      return isTaken ? yield* isTaken(name) : false
    },
  }
}

function* touchAnswer(touch: NameHook, name: string): Steps<unknown> {
  const won = yield* consult('touch', touch, name)
  // Taking silence for "no" would claim one name after another.
  if (won === undefined) throw optionError('Option "touch" must return whether it won the name.')
  return won
}

function consult(option: string, hook: NameHook, name: string): Steps<unknown> {
  return perform<unknown>(
    () => {
      const answer = hook(name)
      if (!hasMethods(answer, 'then')) return answer
      Promise.resolve(answer).catch(ignoreError)
      return refuseSync(`Option "${option}" returned a promise, so it`)
    },
    () => hook(name),
  )
}

function refuseSync(subject: string): never {
  throw optionError(`${subject} can't work with namer.sync. Use "await namer(name)".`)
}
