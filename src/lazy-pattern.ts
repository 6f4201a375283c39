/**
 * A Unicode pattern that is built on first use. Each one with `\p{…}` takes up to a millisecond to
 * parse, which a literal would add to loading, and which a plain name never needs.
 */
export function lazyPattern(source: string, flags = 'gu'): () => RegExp {
  let pattern: RegExp | undefined
  return () => (pattern ??= new RegExp(source, flags))
}
