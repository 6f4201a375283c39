import fs from 'node:fs'
import path from 'node:path'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { backup, createVersionedStream, listVersions, writeVersioned } from 'nameclaim/files'
import { describe, expect, test, vi } from 'vitest'
import { range, withCode } from '../helpers/common.js'
import { hasStrace, startWorker } from '../helpers/faults.js'
import { contentsOf, filesIn, finishedIn, read, scratch, write } from '../helpers/files.js'
import { available, run, runScript } from '../helpers/processes.js'

function setUp(name = 'f.txt') {
  const dir = scratch()
  return { dir, file: write(dir, name, 'old') }
}

describe('backup', () => {
  test.each([
    [undefined, ['.~1~', '.~2~']],
    ['plain', ['.0', '.1']],
    ['padded', ['.000', '.001']],
  ])('in style %s gives %j, whatever the path holds', async (style, suffixes) => {
    const { file } = setUp('[a]* 100%i $& 报告.txt')
    const versions = [await backup(file, { style }), await backup(file, { style })]
    expect(versions).toEqual(suffixes.map((suffix) => file + suffix))
    expect(await listVersions(file, { style })).toEqual(versions)
    expect([file, ...versions].map((each) => read(each))).toEqual(['old', 'old', 'old'])
  })

  test('a copy keeps mode and times, and is a file of its own', async () => {
    const { file } = setUp()
    fs.chmodSync(file, 0o464)
    fs.utimesSync(file, 1000.5, 2000.25)
    const stats = fs.statSync(await backup(file))
    expect([stats.mode & 0o777, stats.atimeMs, stats.mtimeMs, stats.nlink]).toEqual([
      0o464, 1000_500, 2000_250, 1,
    ])
  })

  test('a move leaves only the version, and no file gives undefined', async () => {
    const { dir, file } = setUp()
    await backup(file, { move: true })
    expect(await backup(file)).toBeUndefined()
    expect(await backup(`${dir}/no/such`)).toBeUndefined()
    expect(await listVersions(`${dir}/no/such`)).toEqual([])
    expect(contentsOf(dir)).toEqual({ 'f.txt.~1~': 'old' })
  })

  test('keep goes by number, and deletes only exact matches', async () => {
    const { dir, file } = setUp()
    const others = ['f.txt.~01~', 'f.txt.~1~x', 'f.txt.1', 'fxtxt.~1~', 'af.txt.~1~', 'f.txt.~3~/a']
    for (const name of [...others, 'f.txt.~2~', 'f.txt.~9~']) write(dir, name)
    await backup(file, { keep: -1 })
    expect(await listVersions(file)).toEqual([2, 9, 10].map((n) => `${file}.~${n}~`))
    await backup(file, { keep: 2 })
    expect(filesIn(dir)).toEqual([...others, 'f.txt', 'f.txt.~10~', 'f.txt.~11~'].sort())
  })

  test('padded goes on from a version, and ends at 999', async () => {
    const { dir, file } = setUp('f.txt.004')
    expect(await backup(file, { style: 'padded', keep: 1 })).toBe(`${dir}/f.txt.005`)
    write(dir, 'f.txt.999')
    const full = withCode('ERR_NAME_TAKEN')
    await expect(backup(file, { style: 'padded', move: true })).rejects.toThrow(full)
    await expect(writeVersioned(file, 'new', { style: 'padded' })).rejects.toThrow(full)
    expect(contentsOf(dir)).toEqual({ 'f.txt.004': 'old', 'f.txt.005': 'old', 'f.txt.999': '' })
  })

  test('bad input changes nothing', async () => {
    const { dir, file } = setUp()
    for (const args of [
      [dir],
      [file, { style: 'vms' }],
      [file, { keep: '3' }],
      [file, { move: true, keep: 0 }],
    ]) {
      await expect(backup(...args)).rejects.toThrow(withCode('ERR_OPTION'))
    }
    expect(contentsOf(dir)).toEqual({ 'f.txt': 'old' })
  })

  test.skipIf(!available(['cp', '--version'], 'GNU coreutils'))(
    'takes turns with cp --backup=numbered',
    async () => {
      const { file } = setUp()
      for (const round of range(6)) {
        await backup(file)
        await run('cp', ['--backup=numbered', write(scratch(), 'new', `${round}`), file])
      }
      const versions = await listVersions(file)
      expect(versions).toEqual(range(12, 1).map((n) => `${file}.~${n}~`))
      expect(versions.map((each) => read(each)).join('')).toBe('oldold0011223344')
    },
  )

  test('10,000 versions cost one listing a call', async () => {
    const { file } = setUp()
    range(10_000, 1).forEach((n) => fs.writeFileSync(`${file}.~${n}~`, ''))
    const listings = vi.spyOn(fs, 'readdir')
    const made = [
      await backup(file, { keep: 9000 }),
      await writeVersioned(file, 'new', { keep: 2 }),
    ]
    expect(await listVersions(file)).toEqual(made)
    expect(listings).toHaveBeenCalledTimes(3)
    listings.mockRestore()
  })
})

describe('writeVersioned', () => {
  test('ten writes with keep: 3 leave the file and versions 7 to 9', async () => {
    const dir = path.join(scratch(), 'new')
    for (const n of range(10, 1)) await writeVersioned(`${dir}/f`, `${n}`, { keep: 3 })
    expect(contentsOf(dir)).toEqual({ f: '10', 'f.~7~': '7', 'f.~8~': '8', 'f.~9~': '9' })
  })

  test('keeps the mode, and follows a symlink, even a dangling one', async () => {
    const { dir, file } = setUp()
    fs.chmodSync(file, 0o660)
    fs.symlinkSync('f.txt', `${dir}/link`)
    fs.symlinkSync('later', `${dir}/dangling`)
    fs.symlinkSync('loop', `${dir}/loop`)
    expect(await writeVersioned(`${dir}/link`, 'new')).toBe(`${file}.~1~`)
    expect(await writeVersioned(`${dir}/dangling`, 'first')).toBeUndefined()
    await expect(writeVersioned(`${dir}/loop`, 'x')).rejects.toThrow(withCode('ELOOP'))
    expect([read(file), read(dir, 'later'), fs.readlinkSync(`${dir}/link`)]).toEqual([
      'new',
      'first',
      'f.txt',
    ])
    expect(fs.statSync(file).mode & 0o777).toBe(0o660)
  })

  test('the stream replaces the file when it finishes, and not if it fails', async () => {
    const { dir, file } = setUp()
    async function* failing() {
      yield 'half'
      throw new Error('source failed')
    }
    const doomed = createVersionedStream(file)
    await expect(pipeline(failing(), doomed)).rejects.toThrow('source failed')
    await expect.poll(() => doomed.closed).toBe(true)
    expect(contentsOf(dir)).toEqual({ 'f.txt': 'old' })
    await expect(pipeline(['x'], createVersionedStream(dir))).rejects.toThrow(
      withCode('ERR_OPTION'),
    )

    const large = range(100).map((n) => `${n}`.repeat(20_000))
    await pipeline(Readable.from(large), createVersionedStream(file))
    expect(contentsOf(dir)).toEqual({ 'f.txt': large.join(''), 'f.txt.~1~': 'old' })
  })
})

describe('several processes', () => {
  const inFour = (file, call) => {
    const script = `import { backup, writeVersioned } from 'nameclaim/files'
      const { file, id } = args, results = []
      for (let n = 0; n < 50; n++) results.push(await ${call})
      console.log(JSON.stringify(results))`
    return Promise.all(range(4).map((id) => runScript(script, { file, id })))
  }

  test('never get the same backup path', async () => {
    const { dir, file } = setUp()
    expect(new Set((await inFour(file, 'backup(file, { keep: 3 })')).flat()).size).toBe(200)
    expect(filesIn(dir)).toHaveLength(4)
  })

  test('leave all 200 contents, and a reader always sees a whole one', async () => {
    const { dir, file } = setUp()
    const seen = new Set()
    const reader = setInterval(() => seen.add(read(file)), 1)
    await inFour(file, 'writeVersioned(file, `${id}-${n}`)').finally(() => clearInterval(reader))
    const written = ['old', ...range(4).flatMap((id) => range(50).map((n) => `${id}-${n}`))]
    expect(Object.values(contentsOf(dir)).sort()).toEqual(written.sort())
    expect(written).toEqual(expect.arrayContaining([...seen]))
  })
})

describe.skipIf(!hasStrace())('faults', () => {
  const FILES = "import { backup, writeVersioned } from 'nameclaim/files'; const { file } = args"
  const WRITE = 'writeVersioned(file, "new")'
  const MOVE = 'backup(file, { move: true })'

  test('SIGKILL before any system call that matters loses nothing, and the next call works', async () => {
    const moments = [
      ...['fsync', '/^link', '/^rename', 'fsync:when=2', '/^(rmdir|unlinkat)'].map((call) => [
        WRITE,
        call,
      ]),
      ...['/^link', '/^unlink', 'fsync'].map((call) => [MOVE, call]),
    ]
    // Side by side, since each waits for its dead writer's lock to go stale.
    const trials = moments.map(async ([action, call]) => {
      const { dir, file } = setUp()
      const worker = startWorker(FILES, { file })
      await worker.ask(
        `writeVersioned(file + '-warm-up', '').then(() => fs.rmSync(file + '-warm-up'))`,
      )
      expect((await worker.askTraced(action, `inject=${call}:signal=KILL`)).died).toBe(true)
      if (action === WRITE) expect(['old', 'new']).toContain(read(file))
      const survivors = new Set(finishedIn(dir).map((name) => read(dir, name)))
      expect(survivors).toContain('old')

      await Promise.all([writeVersioned(file, 'next'), writeVersioned(file, 'last')])
      expect(Object.values(contentsOf(dir)).sort()).toEqual([...survivors, 'next', 'last'].sort())
      expect(fs.readdirSync(dir)).toEqual(finishedIn(dir))
    })
    await Promise.all(trials)
  })

  test.each(['/chmod,/chown,/^utime:error=EPERM', 'fsync:error=EINVAL:when=2+2'])(
    'a file system that lacks a call (%s) still takes writes and backups',
    async (fault) => {
      const { dir, file } = setUp()
      const both = `${WRITE}.then(() => backup(file))`
      const { value, calls } = await startWorker(FILES, { file }).askTraced(both, `inject=${fault}`)
      expect(calls.join()).toContain('INJECTED')
      expect(value).toBe(`${file}.~2~`)
      expect(contentsOf(dir)).toEqual({ 'f.txt': 'new', 'f.txt.~1~': 'old', 'f.txt.~2~': 'new' })
    },
  )

  test('without hard links everything still works', async () => {
    const { dir, file } = setUp()
    const all = `${WRITE}.then(() => backup(file)).then(() => ${MOVE}).then(() => ${WRITE})`
    await startWorker(FILES, { file }).askTraced(all, 'inject=/^link:error=EPERM')
    expect(contentsOf(dir)).toEqual({
      'f.txt': 'new',
      'f.txt.~1~': 'old',
      'f.txt.~2~': 'new',
      'f.txt.~3~': 'new',
    })
  })
})
