import { customAlphabet } from 'nanoid'

const LOWER = 'abcdefghijklmnopqrstuvwxyz0123456789'
const MIXED = `ABCDEFGHIJKLMNOPQRSTUVWXYZ${LOWER}`

const POOL_SIZE = 256

export const DEFAULT_RANDOM_LENGTH = 4

export const randomMixedCase = pooled(MIXED)
// Its own alphabet, since lower-casing mixed text would make letters twice as likely as digits.
export const randomLowerCase = pooled(LOWER)

/** Draws many characters at once, and hands each out once. */
function pooled(alphabet: string): (length: number) => string {
  const draw = customAlphabet(alphabet, POOL_SIZE)
  let pool = ''
  let used = 0
  return (length) => {
    if (used + length > pool.length) {
      pool = draw(Math.max(POOL_SIZE, length))
      used = 0
    }
    return pool.slice(used, (used += length))
  }
}
