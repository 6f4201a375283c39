import { createHash } from 'node:crypto'
import { expect } from 'vitest'

export const sha256 = (data) => createHash('sha256').update(data).digest('hex')

export const range = (length, from = 0) => Array.from({ length }, (_, index) => from + index)

/** Runs `count` jobs, `width` at a time, and gives their results in order. */
export async function inParallel(count, width, job) {
  const results = []
  let next = 0
  const worker = async () => {
    while (next < count) {
      const index = next++
      results[index] = await job(index)
    }
  }
  await Promise.all(range(width).map(worker))
  return results
}

/** For `toThrow`. */
export const withCode = (code, more) => expect.objectContaining({ code, ...more })

export function thrownBy(action) {
  try {
    action()
  } catch (error) {
    return error
  }
  throw new Error('Nothing was thrown.')
}

/** Data that gives one chunk and then waits until it is told to go on. */
export function stalledData(first = 'first', rest = 'rest') {
  let resume
  const resumed = new Promise((resolve) => (resume = resolve))
  async function* chunks() {
    yield first
    await resumed
    yield rest
  }
  return { data: chunks(), resume }
}

/** Whether this run includes the slowest tests, as `.ci/run` does. */
export const RUNS_ALL = import.meta.env.MODE === 'all'

/** All that `namer.list` gives. */
export async function listed(namer, options) {
  const files = []
  for await (const file of namer.list(options)) files.push(file)
  return files
}

export const namesIn = async (namer, options) =>
  (await listed(namer, options)).map(({ name }) => name).sort()
