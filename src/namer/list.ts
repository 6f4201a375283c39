import { NameclaimError } from '../errors.js'
import { checkStoredName } from '../name/segments.js'
import { checkOptions, optionError, rule, type Rules } from '../option-checks.js'
import type { BoundStore } from '../stores/bound-store.js'
import type { Listed } from '../stores/contract.js'
import { anAge, SAVE_RULES } from './options.js'
import type { ListOptions } from './types.js'

const LIST_RULES: Rules<ListOptions> = {
  // An empty or undefined folder is refused, so that a missing user id can't list everyone's files.
  folder: rule(
    "a folder's name, as a string that is not empty",
    (value) => typeof value === 'string' && value !== '',
  ),
  olderThan: anAge,
  signal: SAVE_RULES.signal,
}

export async function* list(store: BoundStore, options: ListOptions = {}): AsyncIterable<Listed> {
  checkOptions(options, LIST_RULES)
  const { folder, olderThan, signal } = options
  if ('folder' in options && folder === undefined)
    throw optionError('Option "folder" is undefined. To list the whole store, leave it out.')
  signal?.throwIfAborted()
  yield* store.list(folder === undefined ? '' : prefixOf(folder), { olderThan, signal })
}

/** The start of every name in a folder. Another spelling, such as `./a`, would give names that no row has. */
function prefixOf(folder: string): string {
  const prefix = checkStoredName(folder).replace(/(?<!\/)$/, '/')
  if (!/(?:^|\/)\.?\/|\\/.test(prefix)) return prefix
  throw new NameclaimError(
    'ERR_NAME_INVALID',
    'The folder must be spelled as in a name, with one "/" between segments and no "." among them.',
  )
}
