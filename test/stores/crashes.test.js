import fs from 'node:fs'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import { createNamer } from 'nameclaim'
import { expect, onTestFinished, test, vi } from 'vitest'
import { inParallel, range, stalledData } from '../helpers/common.js'
import { filesIn, finishedIn, read, scratch, stagedIn, write } from '../helpers/files.js'
import { post } from '../helpers/http.js'
import { available, runScript, startExample, startScript } from '../helpers/processes.js'

const HOUR = 3_600_000

test('50 SIGKILLs under load lose no acknowledged upload and name no partial one', async () => {
  const dir = scratch()
  const contentOf = (id) => `${id};`.repeat(1 + ((id * 7919) % 30_000))
  const acknowledged = new Map()
  let ids = 0

  async function uploadUntilItDies(url, onFirstAnswer) {
    for (;;) {
      const id = ids++
      const answer = await post(url, { name: 'a.txt', data: contentOf(id) }).catch(() => undefined)
      if (!answer) return
      expect(acknowledged.has(answer.body.files[0].key)).toBe(false)
      acknowledged.set(answer.body.files[0].key, id)
      onFirstAnswer()
    }
  }

  const delays = fc.sample(fc.noBias(fc.nat(60)), { seed: 3, numRuns: 50 })
  await inParallel(delays.length, 2, async (round) => {
    const env = { UPLOAD_DIR: dir, FORMAT: '%b%[-%i%]%e', S3_BUCKET: '' }
    const { origin, kill } = await startExample('express/server.ts', env)
    let load
    await new Promise(
      (busy) => (load = range(8).map(() => uploadUntilItDies(`${origin}/upload`, busy))),
    )
    await sleep(delays[round])
    expect((await kill('SIGKILL')).signal).toBe('SIGKILL')
    await Promise.all(load)
  })

  const finished = finishedIn(dir)
  for (const [key, id] of acknowledged) expect(read(dir, key) === contentOf(id)).toBe(true)
  for (const key of finished)
    expect(read(dir, key) === contentOf(parseInt(read(dir, key)))).toBe(true)

  const leftovers = stagedIn(dir).length
  expect(leftovers).toBeGreaterThan(0)
  expect(await createNamer({ dir }).sweep({ olderThan: 0 })).toBe(leftovers)
  expect(filesIn(dir)).toEqual(finished)
})

/** Another process, with one upload that never ends. */
async function stalledProcess(dir, options) {
  const before = stagedIn(dir)
  const script = `import { createNamer } from 'nameclaim'
    await createNamer(args).save('a.txt', process.stdin)`
  const { kill } = startScript(script, { dir }, options)
  await expect.poll(() => stagedIn(dir)).toHaveLength(before.length + 1)
  return { kill, staged: stagedIn(dir).find((name) => !before.includes(name)) }
}

function backdate(dir, name) {
  const longAgo = new Date(Date.now() - 48 * HOUR)
  fs.utimesSync(path.join(dir, name), longAgo, longAgo)
}

test("sweep spares live uploads, finished files and other programs' files, however old", async () => {
  const dir = scratch()
  const namer = createNamer({ dir, format: '%f' })
  await namer('claimed')
  await namer.save('empty', '')
  for (const name of ['.nameclaim/notes.part', '.nameclaim/.nameclaim-x.part', 'a.part'])
    write(dir, name)
  await stalledProcess(dir)
  const { data, resume } = stalledData()
  const saving = namer.save('mine.txt', data)
  await expect.poll(() => filesIn(dir)).toHaveLength(7)
  const kept = filesIn(dir)
  await (await stalledProcess(dir)).kill()

  expect(await namer.sweep()).toBe(0)
  filesIn(dir).forEach((name) => backdate(dir, name))
  expect(await namer.sweep()).toBe(1)
  expect(await namer.sweep({ olderThan: 0 })).toBe(0)
  expect(filesIn(dir)).toEqual(kept)
  resume()
  expect(read((await saving).path)).toBe('firstrest')
})

test("another machine's upload is swept only after ten minutes of silence", async () => {
  const dir = scratch()
  // As release 0.1.0 names it, too.
  const staged = write(dir, '.nameclaim/.nameclaim-00000000-4194000-abcdefghijkl.part')
  backdate(dir, path.relative(dir, staged))
  const namer = createNamer({ dir })
  expect(await namer.sweep({ olderThan: 0 })).toBe(0)

  // No program can set the time of a file's last change, so the file is shown as older.
  const { lstat } = fs
  const aged = vi.spyOn(fs, 'lstat').mockImplementation((file, done) =>
    lstat(file, (error, stats) => {
      if (file === staged) stats.ctimeMs -= HOUR / 5
      done(error, stats)
    }),
  )
  onTestFinished(() => aged.mockRestore())
  expect(await namer.sweep({ olderThan: 0 })).toBe(1)
  expect(filesIn(dir)).toEqual([])
})

test('a sweep whose clock is days ahead spares what is live, and what is young', async () => {
  const dir = scratch()
  await stalledProcess(dir)
  await (await stalledProcess(dir)).kill()
  vi.setSystemTime(Date.now() + 48 * HOUR)
  onTestFinished(() => vi.useRealTimers())
  expect(await createNamer({ dir }).sweep()).toBe(0)
  expect(await createNamer({ dir }).sweep({ olderThan: 0 })).toBe(1)
  expect(stagedIn(dir)).toHaveLength(1)
})

const BOOT_ID = '/proc/sys/kernel/random/boot_id'
const canBind = available(
  ['unshare', '-rm', 'mount', '--bind', '/dev/null', BOOT_ID],
  'Linux, with user namespaces',
)

test.skipIf(!canBind)('a machine with our host name and PID namespace is not ours', async () => {
  const dir = scratch()
  const twin = write(scratch(), 'boot_id', '11111111-2222-4333-8444-555555555555\n')
  const under = ['unshare', '-rm', 'sh', '-c', `mount --bind "$0" ${BOOT_ID} && exec "$@"`, twin]
  // From here, a process on another machine looks like one that has ended.
  await (await stalledProcess(dir, { under })).kill()
  expect(await createNamer({ dir }).sweep({ olderThan: 0 })).toBe(0)
})

test('a stalled upload gives a sign of life every minute', async () => {
  vi.resetModules()
  const fresh = await import('nameclaim')
  vi.useFakeTimers({ toFake: ['setInterval'] })
  onTestFinished(() => vi.useRealTimers())
  const dir = scratch()
  const { data, resume } = stalledData()
  const saving = fresh.createNamer({ dir }).save('a.txt', data)
  while (stagedIn(dir).length === 0 || read(dir, stagedIn(dir)[0]) === '') await sleep(10)
  const [staged] = stagedIn(dir)
  backdate(dir, staged)
  vi.advanceTimersByTime(60_000)
  vi.useRealTimers()
  await expect
    .poll(() => Date.now() - fs.statSync(path.join(dir, staged)).mtimeMs < HOUR)
    .toBe(true)
  resume()
  await saving
})

test.skipIf(process.platform !== 'linux')(
  'a dead process that is never reaped counts as dead',
  async () => {
    const dir = scratch()
    const script = `import { createNamer } from 'nameclaim'
    async function* dying() { yield 'half'; process.kill(process.pid, 'SIGKILL') }
    await createNamer(args).save('a.txt', dying())`
    // Its parent becomes `sleep`, which waits for no child.
    startScript(script, { dir }, { under: ['sh', '-c', '"$@" & exec sleep 60', 'sh'] })
    await expect.poll(() => createNamer({ dir }).sweep({ olderThan: 0 })).toBe(1)
  },
)

test('sweeping a folder that does not exist finds nothing', async () => {
  expect(await createNamer({ dir: path.join(scratch(), 'missing') }).sweep()).toBe(0)
})

test('a sweep takes the upload of a process that died in prepare on a wrapped store', async () => {
  const [dir, TMPDIR] = [scratch(), scratch()]
  const setUp = `import { createNamer, diskStore } from 'nameclaim'
    const disk = diskStore(args)
    const store = { ...disk, stage: (...given) => disk.stage(...given) }
    const namer = createNamer({ store, prepare: () => process.exit() })\n`
  await startScript(`${setUp} await namer.save('a', 'mine')`, { dir }, { env: { TMPDIR } }).done
  expect(filesIn(TMPDIR)).toHaveLength(1)
  const sweep = `${setUp} console.log(await namer.sweep({ olderThan: 0 }))`
  expect(await runScript(sweep, { dir }, { env: { TMPDIR } })).toBe(2)
  expect([filesIn(TMPDIR), filesIn(dir)]).toEqual([[], []])
})
