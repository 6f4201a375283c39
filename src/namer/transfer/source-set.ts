import { notFound } from '../../errors.js'
import { checkStoredName, defuseSegments, fileOf } from '../../name/segments.js'
import { isRecord } from '../../option-checks.js'
import { identityOf, siblingsOf } from '../release.js'
import type { Renderer } from '../renderer.js'
import type { Saver } from '../save/saver.js'
import { checkEnding } from '../save/siblings.js'
import { Source } from './source.js'

/** A stored file, and those of its siblings that exist. */
export interface SourceSet {
  file: Source
  siblings: Map<string, Source>
  /** Every ending that was asked for, whether or not a file has it. */
  endings: string[]
}

/** Finds what `copy` or `move` was given: a name, or a file with its fingerprint. */
export async function findSet(
  { store, renderer }: Saver,
  stored: unknown,
  given: readonly string[] | undefined,
  signal: AbortSignal | undefined,
): Promise<SourceSet> {
  const wanted = isRecord(stored) ? identityOf(stored) : { name: checkStoredName(stored) }
  const known = new Map(Object.entries(isRecord(stored) ? siblingsOf(stored) : {}))
  const endings = [...new Set(given ?? known.keys())]
  for (const ending of endings) checkEnding(ending)

  const file = await Source.find(store, wanted, signal)
  if (!file) throw notFound('No file has this name, or it is another file by now.')
  const siblings = new Map<string, Source>()
  for (const ending of endings) {
    const identity = known.get(ending)
    for (const each of identity ? [identity] : siblingNames(wanted.name, ending, renderer)) {
      // A job may ask for the `.xmp` of every file, even of one that is an `.xmp` itself.
      if (each.name.toLowerCase() === wanted.name.toLowerCase()) break
      const sibling = await Source.find(store, each, signal)
      if (sibling) siblings.set(ending, sibling)
      if (sibling) break
    }
  }
  return { file, siblings, endings }
}

/** A sibling's name as another program spells it, and as a save does if that differs. */
function siblingNames(name: string, ending: string, renderer: Renderer): { name: string }[] {
  const { extension } = renderer.read(fileOf(name))
  const hasExtension = name.toLowerCase().endsWith(extension.toLowerCase())
  const plain = name.slice(0, name.length - (hasExtension ? extension.length : 0)) + ending
  return [...new Set([plain, defuseSegments(plain, renderer.style.separator)])].map((each) => ({
    name: each,
  }))
}
