import fs from 'node:fs'
import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { inParallel, range } from '../helpers/common.js'
import { contentsOf, filesIn, read, ROOT, scratch, stagedIn, write } from '../helpers/files.js'
import { available, run, start } from '../helpers/processes.js'

const manifest = JSON.parse(read(ROOT, 'package.json'))
const BIN = path.join(ROOT, manifest.bin.nameclaim)

function setUp() {
  const [cwd, home] = [scratch(), scratch()]
  const env = { XDG_STATE_HOME: `${home}/state`, XDG_CONFIG_HOME: `${home}/config` }
  const options = { cwd, env }
  /** Arguments are split at spaces, unless they are given as an array. */
  const cli = (args, input = '') =>
    run(process.execPath, [BIN, ...(Array.isArray(args) ? args : args.split(' '))], {
      ...options,
      input,
    })
  async function lines(args, input) {
    const { code, stdout, stderr } = await cli(args, input)
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
    return stdout.replaceAll(`${cwd}/`, '/').split('\n').slice(0, -1)
  }
  return { cwd, home, options, cli, lines }
}

const utf16 = (text) => Buffer.from(text, 'utf16le')
const AS_SAVED = Object.entries({
  'UTF-8 with a mark': (text) => `\ufeff${text}`,
  'CRLF and blank lines': (text) => `\r\n${text.replaceAll('\n', '\r\n  \r\n')}`,
  'CR alone': (text) => text.replaceAll('\n', '\r'),
  'UTF-16LE': (text) => utf16(`\ufeff${text}`),
  'UTF-16BE': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16LE without a mark': utf16,
  'UTF-16BE without a mark': (text) => utf16(text).swap16(),
})

test('--version, and help with examples for each subcommand', async () => {
  const { lines } = setUp()
  expect(await lines('--version')).toEqual([manifest.version])
  const help = (await lines('--help')).join('\n')
  for (const name of 'claim save new cache list-cache delete-cache config backup sweep'.split(
    ' ',
  )) {
    expect(help).toContain(`\n  ${name} `)
    expect((await lines(`${name} --help`)).join('\n')).toMatch(
      new RegExp(`Examples:.*nameclaim ${name}`, 's'),
    )
  }
})

describe('claim', () => {
  test('claims names from arguments and stdin, with the options of a namer', async () => {
    const { cwd, lines } = setUp()
    const flags =
      '-d out -f %4Y/%{v}_%b%[-%i%]%e --value v=Ü --time 1999-12-31T23:00:00Z --time-zone Asia/Tokyo'
    const names = await lines(
      `claim A.txt - ${flags} --lowercase --locale de --start 5 --mode 600`,
      'a.txt\n',
    )
    expect(names).toEqual(['2000/ue_a.txt', '2000/ue_a-5.txt'])
    expect(filesIn(`${cwd}/out`)).toEqual(names.toSorted())
    expect(fs.statSync(`${cwd}/out/${names[0]}`).mode & 0o777).toBe(0o600)
  })

  test('--dry-run only renders, as lines, JSON or with zero bytes', async () => {
    const { cwd, cli } = setUp()
    expect((await cli('claim --dry-run -f %f --json é b')).stdout).toBe('["e","b"]\n')
    expect((await cli('claim --dry-run -f %f -0 -', 'a\nb\0c\0')).stdout).toBe('a_b\0c\0')
    expect(filesIn(cwd)).toEqual([])
  })

  test.each(AS_SAVED)('a list saved as %s reads the same', async (_, save) => {
    const names = await setUp().lines('claim - --dry-run -f %F', save('résumé 1.pdf\n一览.txt\n'))
    expect(names).toEqual(['résumé 1.pdf', '一览.txt'])
  })

  test('a list in a code page is refused whole, unless that is named', async () => {
    const { cwd, cli, lines } = setUp()
    const list = Buffer.from('a.txt\n\x80 caf\xe9.txt\n', 'latin1')
    expect(await cli('claim -', list)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Line 2.*--encoding/),
    })
    expect(filesIn(cwd)).toEqual([])
    expect(await lines('claim - -f %F --encoding windows-1252', list)).toEqual([
      'a.txt',
      '€ café.txt',
    ])
  })

  test('a closed pipe is no error', async () => {
    const input = range(50_000).join('\n')
    const { child, done } = start(process.execPath, [BIN, 'claim', '--dry-run', '-'], { input })
    child.stdout.once('data', () => child.stdout.destroy())
    expect(await done).toMatchObject({ code: 0, stderr: '' })
  })
})

describe('save', () => {
  test('copies files and stdin, and goes on after a file that fails', async () => {
    const { cwd, cli, lines } = setUp()
    write(cwd, 'in/é.txt', 'file')
    const flags = '-d out -f %b%[-%i%]%e'
    expect(await cli(`save missing in in/é.txt ${flags}`)).toMatchObject({
      code: 1,
      stdout: 'e.txt\n',
      stderr: expect.stringMatching(/^nameclaim: missing: ENOENT.*\nnameclaim: in: EISDIR.*\n$/),
    })
    const [json] = await lines(`save --name e.txt --json ${flags}`, 'piped')
    expect(JSON.parse(json)).toEqual([
      { name: 'e-1.txt', path: '/out/e-1.txt', size: 5, fingerprint: expect.any(String) },
    ])
    expect(contentsOf(`${cwd}/out`)).toEqual({ 'e.txt': 'file', 'e-1.txt': 'piped' })
  })

  test('Ctrl-C leaves nothing', async () => {
    const { cwd, options } = setUp()
    const { kill } = start(process.execPath, [BIN, 'save', '--name', 'a.txt'], options)
    await expect.poll(() => stagedIn(cwd)).toHaveLength(1)
    expect((await kill('SIGINT')).signal).toBe('SIGINT')
    expect(filesIn(cwd)).toEqual([])
  })

  test.skipIf(!available(['script', '--version'], 'util-linux'))(
    'shows progress on a terminal',
    async () => {
      const { cwd, options } = setUp()
      write(cwd, 'a.bin', Buffer.alloc(2 ** 20))
      const command = `'${process.execPath}' '${BIN}' save a.bin -d out -f %f`
      const { stdout } = await run('script', ['-qec', command, '/dev/null'], options)
      expect(stdout).toMatch(/\d+% [\d.]+ MiB a\.bin.*\x1b\[Ka\.bin\r\n$/s)
    },
  )
})

describe('sequences', () => {
  test.each([
    ['', '/base.txt'],
    ['-a always -s 7 -i 3 -d -', '/base.txt-007'],
    ['-a always -n -p prefix -P relative', '00base.txt'],
    ['-a always -f @%3i@ -e log', '/base.log.@000@'],
    ['--add always --type time', expect.stringMatching(/^\/base\.txt\.\d{8}_\d{6}_\d{6}$/)],
  ])('new base.txt %s', async (flags, expected) => {
    const { cwd, lines } = setUp()
    const [printed] = await lines(`new base.txt ${flags}`.trim())
    expect(printed).toEqual(expected)
    expect(filesIn(cwd)).toEqual([path.basename(printed)])
  })

  test('new makes folders, or empties a file', async () => {
    const { cwd, lines } = setUp()
    write(cwd, 'full', 'content')
    for (const args of [
      'x -D self',
      'y/a -D parent',
      'z/a -D parent -F write',
      'full -a prohibit -F overwrite',
    ]) {
      await lines(`new ${args}`)
    }
    expect(fs.readdirSync(cwd)).toEqual(['full', 'x', 'y', 'z'])
    expect(contentsOf(cwd)).toEqual({ full: '', 'z/a': '' })
  })

  test('a remembered sequence goes on from any folder, until it is forgotten', async () => {
    const { cwd, options, cli, lines } = setUp()
    expect(await lines('list-cache')).toEqual([])
    await lines('new a -a always -c runs')
    fs.rmSync(`${cwd}/a.00`)
    options.cwd = scratch()
    expect(await lines('cache runs')).toEqual(['/a.01'])
    expect(await lines('list-cache')).toEqual(['runs'])
    expect(await lines('delete-cache runs')).toEqual([])
    expect((await cli('cache runs')).code).toBe(1)
  })

  test('a sequence stored in format 1 goes on', async () => {
    const { cwd, home, lines } = setUp()
    const position = { number: 41, microseconds: 0, last: '', plain: [`${cwd}/a`] }
    const stored = { version: 1, path: `${cwd}/a`, options: { digits: 3 }, position }
    write(home, 'state/nameclaim/k.json', JSON.stringify(stored))
    expect(await lines('cache k')).toEqual(['/a.041'])
  })

  test.each(['-F write', '-D parent'])(
    'simultaneous cache calls never print one path twice (%s)',
    async (flag) => {
      const { lines } = setUp()
      const first = await lines(`new a -c k ${flag}`)
      const later = await inParallel(24, 8, () => lines('cache k'))
      expect(new Set([...first, ...later.flat()]).size).toBe(25)
    },
  )

  test.each(AS_SAVED)('a configuration saved as %s reads the same', async (_, save) => {
    const { home, lines } = setUp()
    write(
      home,
      'config/nameclaim/c.json',
      save('{\n"add": "always",\n"delimiter": "é",\n"base": "b"\n}\n'),
    )
    expect([...(await lines('config c a -s 3')), ...(await lines('config c'))]).toEqual([
      '/aé03',
      '/bé00',
    ])
  })
})

test('backup and sweep', async () => {
  const { cwd, options, lines } = setUp()
  write(cwd, 'f', 'x')
  expect(await lines('backup f f --keep -1')).toEqual(['f.~1~', 'f.~2~'])
  expect(await lines('backup f --keep 1')).toEqual(['f.~3~'])
  expect(await lines('backup f --style padded --move')).toEqual(['f.000'])

  const { kill } = start(process.execPath, [BIN, 'save', '--name', 'a.txt'], options)
  await expect.poll(() => stagedIn(cwd)).toHaveLength(1)
  await kill()
  expect([
    ...(await lines('sweep --older-than 1h')),
    ...(await lines('sweep -d . --older-than 0')),
  ]).toEqual(['0', '1'])
  expect(filesIn(cwd)).toEqual(['f.000', 'f.~3~'])
})

test.each([
  ['clam a', 2, /unknown command.*claim/],
  ['claim', 2, /missing required argument/],
  ['claim a --dry-rn', 2, /unknown option/],
  ['claim a -f %q', 2, /not a tag/],
  ['claim a --max-tries 0', 2, /maxTries/],
  ['claim a --time 01/02/2026', 2, /2026-03-14/],
  ['claim a.exe --allow png', 1, /not allowed/],
  ['save', 2, /--name/],
  ['save a\x1b[2J', 1, /ENOENT/],
  ['new a -s x', 2, /whole number/],
  ['new a -D self -F write', 2, /both/],
  ['new a -c ../x', 2, /can't be a key/],
  ['cache ../x', 2, /can't be a key/],
  ['delete-cache ../x', 2, /can't be a key/],
  ['config ../x a', 2, /can't be a key/],
  ['cache none', 1, /No sequence/],
  ['delete-cache none', 1, /No sequence/],
  ['cache cut', 1, /cut\.json.*delete-cache/],
  ['cache hollow', 1, /hollow\.json.*"number"/],
  ['cache future', 1, /newer nameclaim/],
  ['config none a', 1, /none\.json.*no such file/],
  ['config cut a', 1, /cut\.json/],
  ['config hollow a', 1, /Unknown option "version"/],
  ['backup missing', 1, /missing: No such file/],
  ['backup a --style vms', 2, /emacs/],
  ['sweep --older-than soon', 2, /30m/],
  ['sweep -d missing', 1, /ENOENT/],
])('%j exits %i with one line', async (args, code, message) => {
  const { cwd, home, cli } = setUp()
  for (const folder of [`${home}/state/nameclaim`, `${home}/config/nameclaim`]) {
    write(folder, 'cut.json', '{\n"version": 1,\n"pa')
    write(folder, 'hollow.json', '{ "version": 1, "path": "a", "options": {} }')
    write(folder, 'future.json', '{ "version": 2 }')
  }
  const result = await cli(args)
  expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) })
  expect(result.stderr).toMatch(/^nameclaim: \P{Cc}+\n$/u)
  expect(filesIn(cwd)).toEqual([])
})

test('names by content and by id', async () => {
  const { lines } = setUp()
  const md5 = '900150983cd24fb0d6963f7d28e17f72'
  const save = 'save --name a.txt -f %k{user}/%4x%e --value user=42 --checksum md5 --json'
  for (const existed of [false, true]) {
    expect(JSON.parse(await lines(save, 'abc'))).toMatchObject([
      { name: '42/9001.txt', checksum: md5, existed },
    ])
  }
  expect(await lines(`claim a.txt -f %4x%e --checksum md5 --digest ${md5}`)).toEqual(['9001.txt'])
})
