import path from 'node:path'
import { claimName } from '../claim/loop.js'
import { createFolder } from '../fs/exclusive.js'
import { makeFolder, withFolder } from '../fs/folders.js'
import { close, open } from '../fs/system.js'
import type { Steps } from '../steps.js'
import { createEmpty, isFree, pathTarget, type Take } from './path-target.js'
import type { SequenceOptions } from './sequence-options.js'
import { sequencePaths } from './sequence-paths.js'

/** How far a sequence has come. It is plain data, which the command stores between runs. */
export interface Position {
  /** The next number. */
  number: number
  /** The last time that was used, in microseconds since 1970. */
  microseconds: number
  /** The last path with an added part that was tried. */
  last: string
  /** The plain paths that were tried. There are several only if the extension was overridden. */
  plain: string[]
}

/** How far the clock is moved on, in microseconds, if the time gives the last path again. */
const TICKS = [0, 1, 1000, 1_000_000]

export function startOf({ start = 0 }: SequenceOptions): Position {
  return { number: start, microseconds: 0, last: '', plain: [] }
}

/** Gives the next free path of a sequence, and moves `position` past it. */
export function* advance(
  file: string,
  options: SequenceOptions,
  position: Position,
  takeFile: Take = createEmpty,
): Steps<string> {
  const { create = 'file', add } = options
  const claim = { file: takeFile, directory: createFolder }[create as string]
  const upcoming = candidates(file, options, position)
  const search = {
    candidate: () => upcoming.next().value,
    maxTries: Infinity,
    advice: add === 'prohibit' ? 'Let the sequence add a part.' : 'Put %i or %r in the format.',
  }

  const before = { ...position }
  let found: string
  try {
    // With nothing to add and nothing to claim, there is nothing to search for.
    if (add === 'prohibit' && !claim) found = sequencePaths(file, options)[0]
    else found = yield* claimName(search, pathTarget(claim ?? isFree))
  } catch (error) {
    // Going back leaves no gap, and is safe where the claim decides.
    if (claim) Object.assign(position, before)
    throw error
  }

  if (create === 'parent') yield* makeFolder(path.dirname(found), {})
  if (create === 'overwrite') yield* close(yield* withFolder(found, {}, () => open(found, 'w')))
  return options.path === 'relative' ? path.relative('', found) : found
}

/** Each candidate moves the position at once, so calls that overlap never try the same one. */
function* candidates(
  file: string,
  options: SequenceOptions,
  position: Position,
): Generator<string, undefined> {
  const { add = 'auto', type } = options
  const [plain, pathAt] = sequencePaths(file, options)
  if (add === 'prohibit') {
    yield plain
    return
  }
  if (add === 'auto' && !position.plain.includes(plain)) {
    position.plain = [...position.plain, plain]
    yield plain
  }

  for (;;) {
    const number = position.number++
    const now = Math.max(microsecondsNow(), position.microseconds)
    const previous = position.last
    for (const tick of type === 'time' ? TICKS : [0]) {
      position.last = pathAt(number, now + tick)
      if (position.last === previous) continue
      position.microseconds = now + tick
      break
    }
    if (position.last === previous) return
    yield position.last
  }
}

function microsecondsNow(): number {
  return Date.now() * 1000 + Math.floor(((performance.timeOrigin + performance.now()) % 1) * 1000)
}
