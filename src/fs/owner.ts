import fs from 'node:fs'
import os from 'node:os'
import { shortHash } from '../bytes/hashes.js'
import { hasCode } from '../errors.js'
import { randomLowerCase } from '../random.js'

// Unfinished work is marked with a token that says whose it is, so a sweep can spare live uploads.

/** A process that can't be seen to have died counts as dead after this long without a sign. */
export const SILENCE_LIMIT = 10 * 60_000

const TOKEN = /^([\da-f]{8})-(\d{1,9})-[\da-z]{12}$/

let machine: string | undefined

function thisMachine(): string {
  return (machine ??= shortHash(processSpace(), 8))
}

/** What the processes whose ids we can test have in common. Host names alone are often equal. */
function processSpace(): string {
  try {
    if (process.platform !== 'linux') return os.hostname() + JSON.stringify(os.networkInterfaces())
    // The first PID namespace has the same id on every host. The boot id tells them apart.
    const boot = fs.readFileSync('/proc/sys/kernel/random/boot_id', 'latin1')
    return os.hostname() + boot + fs.readlinkSync('/proc/self/ns/pid')
  } catch {
    // The machine is unknown, so it gets a random id, and its files expire only by age.
    return randomLowerCase(20)
  }
}

export function newToken(): string {
  return `${thisMachine()}-${process.pid}-${randomLowerCase(12)}`
}

/**
 * Whether this is a token at all, and its work will never be finished. `silence` is the time since
 * its last sign of life, by the store's own clock.
 */
export async function isAbandoned(token: string, silence: number): Promise<boolean> {
  const [, owner, pid] = TOKEN.exec(token) ?? []
  if (owner === undefined) return false
  return silence > SILENCE_LIMIT || (owner === thisMachine() && !(await isRunning(Number(pid))))
}

async function isRunning(pid: number): Promise<boolean> {
  try {
    // Signal 0 sends nothing. It only asks whether the process exists.
    process.kill(pid, 0)
  } catch (error) {
    return !hasCode(error, 'ESRCH')
  }
  // In a container with no init, a dead process may never be reaped.
  const status = await fs.promises.readFile(`/proc/${pid}/status`, 'utf8').catch(() => '')
  return !/^State:\s+Z/m.test(status)
}

/** Counts the items that `sweepOne` removes. If one fails, the others still get their turn. */
export async function countSwept<Item>(
  items: Iterable<Item> | AsyncIterable<Item>,
  sweepOne: (item: Item) => Promise<boolean>,
): Promise<number> {
  let count = 0
  const failures: unknown[] = []
  for await (const item of items) {
    if (await sweepOne(item).catch((error: unknown) => void failures.push(error))) count++
  }
  if (failures.length > 0) throw failures[0]
  return count
}
