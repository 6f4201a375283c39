import { randomInt } from 'node:crypto'
import { uuid } from '#on-demand'

let last = { msecs: NaN, seq: 0 }

/** Version 7. Those of one millisecond count up, so that they sort in the order of their making. */
export function timeOrderedUuid(time: number): string {
  const msecs = Math.min(Math.max(0, Math.floor(time)), 2 ** 48 - 1)
  last = { msecs, seq: msecs === last.msecs ? last.seq + 1 : randomInt(2 ** 30) }
  return uuid().v7(last)
}
