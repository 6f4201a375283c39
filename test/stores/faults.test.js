import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { createNamer } from 'nameclaim'
import { describe, expect, test } from 'vitest'
import { hasStrace, startWorker } from '../helpers/faults.js'
import { contentsOf, filesIn, finishedIn, scratch, stagedIn, write } from '../helpers/files.js'
import { available } from '../helpers/processes.js'

const NAMER = `import { createNamer } from 'nameclaim'
  const namer = createNamer(args)
  const save = (name, data) => namer.save(name, data).then((saved) => saved.name)
  const descriptors = () => fs.readdirSync('/proc/self/fd').length`
const format = '%b%[-%i%]%e'

describe.skipIf(!hasStrace())('when a system call fails', () => {
  test.each([
    ['openat', 'EACCES', 'save("a.txt", "x")', {}],
    ['close', 'EIO', 'save("a.txt", "x")', {}],
    ['close', 'EIO', 'namer("a")', {}],
    ['close', 'EIO', 'namer.sync("a")', {}],
    ['/^link', 'ENOSPC', 'save("a", "x")', {}],
    ['/^link,/^rename', 'EACCES', 'save("a", "x")', {}],
    ['fchmod', 'EIO', 'save("a", "x")', { mode: 0o600 }],
    ['/^mkdir', 'EROFS', 'save("a", "x")', {}],
    ['fsync', 'EIO', 'save("a", "x")', { durable: true }],
    ['fsync', 'EIO:when=3', 'save("a", "x")', { durable: true }],
    ['fsync', 'EIO', 'namer("a")', { durable: true }],
  ])(
    '%s with %s in %s: the error arrives and the next call works',
    async (call, fault, action, options) => {
      const dir = scratch()
      const { ask, askTraced } = startWorker(NAMER, { dir, format, ...options })
      const answer = await askTraced(action, `inject=${call}:error=${fault}`)
      expect(answer.code).toBe(fault.split(':')[0])
      expect(filesIn(dir)).toEqual([])
      expect(await ask('save("a", "next")')).toEqual({ value: 'a' })
      expect(contentsOf(dir)).toEqual({ a: 'next' })
    },
  )

  test.each(['EPERM', 'EACCES', 'EINVAL', 'EIO', 'EOPNOTSUPP', 'ENOSYS'])(
    'without hard links (%s) saves still work, and are exclusive',
    async (code) => {
      const dir = scratch()
      write(dir, 'x/a', 'kept')
      const { askTraced } = startWorker(NAMER, { dir, format: `x/${format}` })
      const saves = 'Promise.all(["1", "2", "3"].map((data) => save("a", data)))'
      const { value, calls } = await askTraced(saves, `inject=/^link:error=${code}`)
      expect(calls.join()).toContain('INJECTED')
      expect(contentsOf(dir)).toEqual({
        'x/a': 'kept',
        [value[0]]: '1',
        [value[1]]: '2',
        [value[2]]: '3',
      })
    },
  )

  test('without hard links, a failed rename takes its placeholder along', async () => {
    const dir = scratch()
    const { askTraced } = startWorker(NAMER, { dir, format })
    const faults = ['inject=/^link:error=EPERM', 'inject=/^rename:error=ENOSPC']
    expect((await askTraced('save("a", "x")', ...faults)).code).toBe('ENOSPC')
    expect(filesIn(dir)).toEqual([])
  })

  test.each([
    ['fsync:error=EINVAL:when=2+', { durable: true }],
    ['/chmod:error=EPERM', { mode: 0o600, dirMode: 0o700 }],
    ['/chmod:error=EOPNOTSUPP', { mode: 0o600, dirMode: 0o700 }],
  ])('a file system that lacks a call (%s) still takes saves', async (fault, options) => {
    const dir = scratch()
    fs.mkdirSync(`${dir}/.nameclaim`)
    const { askTraced } = startWorker(NAMER, { dir, format: 'x/%f', ...options })
    const { calls } = await askTraced('save("a", "x")', `inject=${fault}`)
    expect(calls.join()).toContain('INJECTED')
    expect(contentsOf(dir)).toEqual({ 'x/a': 'x' })
  })

  test('a mode that is refused is an error, if the file would be more open than asked', async () => {
    const dir = scratch()
    // As on FAT, every file has the mode of the mount.
    const fat = `const { fstat } = fs
      fs.fstat = (fd, done) => fstat(fd, (error, stats) => done(error, { ...stats, mode: 0o777 }))`
    const { askTraced } = startWorker(`${NAMER}; ${fat}`, { dir, format, mode: 0o600 })
    expect((await askTraced('save("a", "x")', 'inject=fchmod:error=EPERM')).code).toBe('EPERM')
    expect(filesIn(dir)).toEqual([])
  })

  test.each(['/^mkdir:error=ENOSPC', '/^rename:error=ENOSPC', '/^utime:error=EPERM'])(
    'with %s, a file is still released by its fingerprint',
    async (fault) => {
      const dir = scratch()
      fs.mkdirSync(`${dir}/.nameclaim`)
      const { askTraced } = startWorker(NAMER, { dir, format })
      const action = 'namer.save("a", "x").then((file) => namer.release(file))'
      const { value, calls } = await askTraced(action, `inject=${fault}`)
      expect([value, filesIn(dir)]).toEqual([true, []])
      expect(calls.join()).toContain('INJECTED')
    },
  )

  test('a file system with shorter names points to maxBytes', async () => {
    const { askTraced } = startWorker(NAMER, { dir: scratch(), format })
    for (const [action, call] of [
      ['save("a", "x")', '/^link'],
      ['namer("a")', 'openat'],
    ]) {
      const failure = `${action}.catch((error) => [error.code, error.message])`
      const { value } = await askTraced(failure, `inject=${call}:error=ENAMETOOLONG`)
      expect(value).toEqual(['ENAMETOOLONG', expect.stringContaining('"maxBytes"')])
    }
  })

  test('a leftover that cannot be removed does not stop a sweep', async () => {
    const dir = scratch()
    for (const name of ['a', 'b', 'c']) {
      const dying = startWorker(NAMER, { dir, format })
      await dying.askTraced(`save("${name}", "x")`, 'inject=/^link:signal=KILL')
    }
    const stuck = `const { unlink } = fs
      fs.unlink = (file, done) => file.endsWith(${JSON.stringify(stagedIn(dir)[0])})
        ? done(Object.assign(new Error(), { code: 'EACCES' })) : unlink(file, done)`
    const { ask } = startWorker(`${NAMER}; ${stuck}`, { dir })
    expect(await ask('namer.sweep({ olderThan: 0 })')).toEqual({ code: 'EACCES' })
    expect(filesIn(dir)).toHaveLength(1)
  })

  test('a staged file that cannot be removed does not undo the upload', async () => {
    const dir = scratch()
    const { askTraced } = startWorker(NAMER, { dir, format })
    expect((await askTraced('save("a", "x")', 'inject=/^unlink:error=EIO')).value).toBe('a')
    expect(contentsOf(dir).a).toBe('x')
  })

  test('durable flushes the file, then links it, then flushes each folder above it', async () => {
    const root = scratch()
    const { askTraced } = startWorker(NAMER, {
      dir: `${root}/dir`,
      format: 'x/y/%f',
      durable: true,
    })
    const { calls } = await askTraced('save("a", "x")', 'trace=fsync,/^link', 'status=successful')
    const steps = calls.flatMap((line) => {
      if (/link(at)?\(/.test(line)) return 'link'
      return (
        /fsync\(\d+<(.*)>/
          .exec(line)?.[1]
          .replace(root, '.')
          .replace(/.*\.part$/, 'file') ?? []
      )
    })
    const link = steps.indexOf('link')
    expect(steps.slice(0, link)).toEqual(expect.arrayContaining(['file', '.']))
    expect(steps.slice(link + 1)).toEqual(['./dir/x/y', './dir/x', './dir'])
  })

  const deviceOf = (folder) => fs.statSync(folder, { throwIfNoEntry: false })?.dev
  const other = ['/dev/shm', '/var/tmp'].find((each) => deviceOf(each) !== deviceOf(os.tmpdir()))

  test.skipIf(!other)('a file on another device is released, and nothing stays there', async () => {
    const [dir, far] = [scratch(), scratch(other)]
    fs.symlinkSync(far, path.join(dir, 'far'))
    const namer = createNamer({ dir, format: 'far/%p%f' })
    const saved = await namer.save('x/a', 'mine')
    const deleted = await Promise.all([namer.release(saved), namer.release(saved)])
    expect([deleted.sort(), filesIn(far)]).toEqual([[false, true], []])
  })

  test.skipIf(!other)('sweep finds what a crash left on another device', async () => {
    const [dir, far] = [scratch(), scratch(other)]
    fs.symlinkSync(far, path.join(dir, 'far'))
    const { askTraced } = startWorker(NAMER, { dir, format: 'far/%f' })
    expect((await askTraced('save("a", "x")', 'inject=/^link:signal=KILL:when=2')).died).toBe(true)
    expect([finishedIn(far), stagedIn(far).length]).toEqual([[], 1])
    expect(await createNamer({ dir }).sweep({ olderThan: 0 })).toBe(1)
    expect([filesIn(dir), filesIn(far)]).toEqual([['far'], []])
  })
})

const canMount = available(
  ['unshare', '-rm', 'mount', '-t', 'tmpfs', 'x', os.tmpdir()],
  'Linux, with user namespaces',
)

describe.skipIf(!canMount)('with a device of 1 MiB', () => {
  /** The mount is private to the worker, so only the worker can look at it. */
  function setUp(mountPoint, options) {
    const dir = scratch()
    const mount = 'mkdir -p "$0" && mount -t tmpfs -o size=1m x "$0" && exec "$@"'
    const under = ['unshare', '-rm', 'sh', '-c', mount, path.join(dir, mountPoint)]
    const { ask } = startWorker(NAMER, { dir, ...options }, { under })
    const listing = 'fs.readdirSync(args.dir, { recursive: true }).sort()'
    return { ask, list: async () => (await ask(listing)).value }
  }

  test('a full disk gives ENOSPC, leaks nothing, and the next upload works', async () => {
    const { ask, list } = setUp('', { format })
    const before = await ask('descriptors()')
    expect(await ask('save("a", Buffer.alloc(2 ** 21))')).toEqual({ code: 'ENOSPC' })
    expect(await ask('descriptors()')).toEqual(before)
    expect(await ask('save("a", Buffer.alloc(2 ** 19))')).toEqual({ value: 'a' })
    expect(await list()).toEqual(['.nameclaim', 'a'])
  })

  test('a subfolder on it works, is exclusive, and can be full too', async () => {
    const { ask, list } = setUp('sub', { format: `%p${format}` })
    const saves = await ask('Promise.all(["1", "2", "3"].map((data) => save("sub/x/a", data)))')
    const readBack = `${JSON.stringify(saves.value)}.map((name) => String(fs.readFileSync(namer.path(name))))`
    expect(await ask(readBack)).toEqual({ value: ['1', '2', '3'] })
    expect(await ask('save("sub/b", Buffer.alloc(2 ** 21))')).toEqual({ code: 'ENOSPC' })
    expect(await list()).toEqual([
      '.nameclaim',
      'sub',
      'sub/x',
      'sub/x/a',
      'sub/x/a-1',
      'sub/x/a-2',
    ])
  })
})

test.each(['a.txt', 'é語.txt', 'blob'])(
  'out of descriptors, saving %s gives EMFILE and later works',
  async (name) => {
    const dir = scratch()
    const under = ['sh', '-c', 'ulimit -n 64 && exec "$@"', 'sh']
    const { ask } = startWorker(`${NAMER}; const held = []`, { dir, format }, { under })
    expect(await ask('for (;;) held.push(fs.openSync(args.dir))')).toEqual({ code: 'EMFILE' })
    expect(await ask(`save("${name}", "x")`)).toEqual({ code: 'EMFILE' })
    await ask('held.forEach((fd) => fs.closeSync(fd))')
    const { value } = await ask(`save("${name}", "x")`)
    expect(contentsOf(dir)).toEqual({ [value]: 'x' })
  },
)
