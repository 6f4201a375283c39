// A stamp is a modification time that no other file of this machine gets, because it is unique below
// the millisecond. The kernel's own times move in steps of several milliseconds, so two files share them.
// A stamp survives `chown`, `cp -a` and a move to another disk, which an inode and a ctime don't.
import type fs from 'node:fs'

/** In microseconds since 1970. */
export type Stamp = number

/** A program that sets a time in whole milliseconds gets one of these microseconds, by rounding. */
const ROUND = [0, 1, 999]
const ONE_SECOND = 1_000_000

/** Where this process begins to count microseconds, so that two don't count in step. */
const START = Math.floor(Math.random() * 1000)

let latest = 0
let drawn = START

/** The present time. It differs from every other stamp of this process. */
export function newStamp(): Stamp {
  const now = Date.now() * 1000 + (Math.floor(performance.now() * 1000 + START) % 1000)
  // A clock that was set back is followed.
  latest = now > latest || latest - now > ONE_SECOND ? now : latest + 1
  while (ROUND.includes(latest % 1000)) latest++
  return latest
}

/** A stamp within this millisecond, other than `unlike`. There are only about a thousand of those. */
export function stampWithin(milliseconds: number, unlike?: Stamp): Stamp {
  const stamp = Math.floor(milliseconds) * 1000 + 2 + (drawn++ % 997)
  return stamp === unlike ? stampWithin(milliseconds) : stamp
}

/** As `utimes` takes it. Half a microsecond keeps rounding from landing on the one before. */
export function secondsOf(stamp: Stamp): number {
  return (stamp + 0.5) / ONE_SECOND
}

/** A file's stamp, or `undefined` if its time comes from the kernel, an archive or a coarse file system. */
export function stampOf({ mtimeNs }: fs.BigIntStats): Stamp | undefined {
  const stamp = Number(mtimeNs / 1000n)
  // Times on Windows have too few digits to tell a stamp from the system's own.
  if (process.platform === 'win32' || stamp <= 0 || ROUND.includes(stamp % 1000)) return undefined
  // Node 20 cuts the half microsecond off. Other runtimes store it, as nearly as a double can.
  const nanoseconds = Number(mtimeNs % 1_000_000_000n)
  const isStamp =
    nanoseconds % 1000 === 0 || Math.abs(nanoseconds - (secondsOf(stamp) % 1) * 1e9) < 1
  return isStamp ? stamp : undefined
}
