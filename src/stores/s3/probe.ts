import { ignoreError, NameclaimError } from '../../errors.js'
import { newToken } from '../../fs/owner.js'
import type { Bucket } from './bucket.js'
import { CONDITION_CURE } from './errors.js'
import { newWriteToken, scratchKey, type Seen } from './marks.js'
import { erase } from './remove.js'

const RACERS = 6

/** Races some puts on a scratch key, since some servers ignore the condition only under a race. */
export async function probe(bucket: Bucket): Promise<void> {
  const owner = newToken()
  const key = scratchKey(bucket.prefix, newWriteToken())
  const winners: Seen[] = []
  const puts = Array.from({ length: RACERS }, newWriteToken).map(async (token, racer) => {
    // Under a rate limit, two must still get through for the condition to be tested at all.
    const won = await bucket.create(key, { token, owner }, { insist: racer < 2 })
    if (won) winners.push(won)
  })
  await Promise.allSettled(puts)
  // A sweep takes the scratch key if this fails.
  for (const won of winners) await erase(bucket, key, won).catch(ignoreError)

  // A put that failed is no verdict on the server, unless two others have already won.
  if (winners.length < 2) await Promise.all(puts)
  if (winners.length === 1) return
  const problem = `This S3 server let ${winners.length} of ${RACERS} racing puts create one key.`
  const hint = winners[0]?.VersionId ? ' Some do so only in a bucket without versioning.' : ''
  throw new NameclaimError('ERR_STORE_UNSAFE', `${problem} ${CONDITION_CURE}${hint}`)
}
