import { createHash } from 'node:crypto'
import fs from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { writeVersioned } from 'nameclaim/files'
import lockfile from 'proper-lockfile'
import { expect, test } from 'vitest'
import { contentsOf, read, scratch, write } from '../helpers/files.js'
import { clockAhead, startScript } from '../helpers/processes.js'

const LONGER_THAN_STALE = 6000

function setUp() {
  const dir = scratch()
  const hash = createHash('sha256').update('f.txt').digest('hex').slice(0, 16)
  return { dir, file: write(dir, 'f.txt', 'old'), lock: `${dir}/.nameclaim-${hash}.lock` }
}

/** The lock as release 0.1.0 takes it. */
const lockAsReleased = (lock) =>
  lockfile.lock(lock, { lockfilePath: lock, realpath: false, stale: 3000, update: 1000 })

/** A writer in another process. With `pause`, it waits for a line just before replacing the file. */
function startWriter(file, content, { ahead = 0, pause = false, setUp = '' } = {}) {
  const script = `${clockAhead(ahead)}
    import fs from 'node:fs'
    import { once } from 'node:events'
    import { writeVersioned } from 'nameclaim/files'
    const { rename } = fs.promises
    if (args.pause) fs.promises.rename = async (...paths) => {
      console.log('holding')
      await once(process.stdin, 'data')
      return rename(...paths)
    }
    ${setUp}
    await writeVersioned(args.file, args.content)
    process.exit()`
  return startScript(script, { file, content, pause })
}

const REFUSE_UTIMES = `fs.promises.utimes = () => Promise.reject(Object.assign(new Error(), { code: 'EPERM' }))`

test('a live lock holds, whichever clock is wrong, and even if times cannot be set', async () => {
  const trials = [
    [{}, { ahead: 5000 }],
    [{ ahead: -3_600_000 }, {}],
    [{ setUp: REFUSE_UTIMES }, {}],
  ].map(async ([holder, waiter]) => {
    const { dir, file } = setUp()
    const first = startWriter(file, 'first', { ...holder, pause: true })
    await first.printed(/holding/)
    const second = startWriter(file, 'second', waiter)
    await sleep(LONGER_THAN_STALE)
    first.child.stdin.write('\n')
    expect(await Promise.all([first.done, second.done])).toMatchObject([{ code: 0 }, { code: 0 }])
    expect(contentsOf(dir)).toEqual({ 'f.txt': 'second', 'f.txt.~1~': 'old', 'f.txt.~2~': 'first' })
  })
  await Promise.all(trials)
})

test('a dead lock is broken, though its time lies ahead and its breaker died too', async () => {
  const { dir, file, lock } = setUp()
  const tomorrow = new Date(Date.now() + 86_400_000)
  for (const folder of [lock, `${lock}-takeover`]) {
    fs.mkdirSync(folder)
    fs.utimesSync(folder, tomorrow, tomorrow)
  }
  await writeVersioned(file, 'new')
  expect(fs.readdirSync(dir)).toEqual(['f.txt', 'f.txt.~1~'])
})

test("a writer that lost its lock leaves the next holder's alone", async () => {
  const { file, lock } = setUp()
  const writer = startWriter(file, 'new', { pause: true })
  await writer.printed(/holding/)
  fs.renameSync(lock, `${lock}-broken`)
  fs.mkdirSync(lock)
  writer.child.stdin.write('\n')
  await writer.done
  expect(fs.existsSync(lock)).toBe(true)
})

test('release 0.1.0 and this one wait for each other', async () => {
  async function oldHolds() {
    const { file, lock } = setUp()
    const release = await lockAsReleased(lock)
    const writing = writeVersioned(file, 'new')
    await sleep(LONGER_THAN_STALE)
    expect(read(file)).toBe('old')
    await release()
    await writing
    expect(read(file)).toBe('new')
  }
  async function newHolds() {
    const { file, lock } = setUp()
    const writer = startWriter(file, 'new', { pause: true })
    await writer.printed(/holding/)
    await sleep(LONGER_THAN_STALE)
    await expect(lockAsReleased(lock)).rejects.toMatchObject({ code: 'ELOCKED' })
    await writer.kill()
    await expect.poll(async () => (await lockAsReleased(lock))().then(() => true)).toBe(true)
  }
  await Promise.all([oldHolds(), newHolds()])
})
