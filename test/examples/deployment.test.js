// No Docker engine is used. The Dockerfile's steps and the Compose layout run as local processes.
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { limitStalls } from '../../examples/express/timeouts.ts'
import { freePort } from '../../scripts/ceph.js'
import { copyCheckout, sh } from '../helpers/checkout.js'
import { inParallel, range } from '../helpers/common.js'
import { filesIn, read, ROOT, scratch, stagedIn, write } from '../helpers/files.js'
import { openForm, part, post } from '../helpers/http.js'
import { available, run, start, startExample } from '../helpers/processes.js'

test('the server cuts off a stalled upload, and neither a slow one nor a slow answer', async () => {
  const STALL = 600
  const server = http.createServer(async (req, res) => {
    await req.toArray().catch(() => {})
    setTimeout(() => res.end('stored'), 2 * STALL)
  })
  limitStalls(server, STALL)
  expect([server.requestTimeout, server.headersTimeout]).toEqual([0, 60_000])
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())

  const [stalled, slow] = range(2).map(() => openForm(`http://127.0.0.1:${server.address().port}`))
  stalled.request.write('x')
  for (const byte of range(24)) await sleep(STALL / 12, slow.request.write(`${byte}`))
  slow.request.end()
  expect((await slow.answer).body).toBe('stored')
  await expect(stalled.answer).rejects.toMatchObject({ code: 'ECONNRESET' })
})

const NGINX = fs.existsSync('/usr/sbin/nginx') ? '/usr/sbin/nginx' : 'nginx'

test.skipIf(!available(['docker-compose', '--version'], 'apt-get install docker-compose'))(
  'docker-compose.yml fits the Compose schema',
  async () => {
    const validate = (file) =>
      run('docker-compose', ['-f', file, 'config'], { env: { S3_BUCKET: 'shared' } })
    const { code, stdout } = await validate('docker-compose.yml')
    expect(code).toBe(0)
    expect(stdout).toMatch(/replicas: 2.*S3_BUCKET: shared/s)
    const broken = read(ROOT, 'docker-compose.yml').replace('replicas:', 'copies:')
    expect((await validate(write(scratch(), 'broken.yml', broken))).stderr).toContain('copies')
  },
)

/** Carries out a Dockerfile, with a new folder as the root of each stage. Gives the last stage. */
async function build(context) {
  const stages = {}
  let stage
  const lines = read(context, 'Dockerfile').replaceAll('\\\n', ' ').split('\n')
  for (const [, instruction, text] of lines
    .map((line) => /^([A-Z]+) (.*)/.exec(line))
    .filter(Boolean)) {
    const words = text.split(/\s+/)
    if (instruction === 'FROM') stage = stages[words.at(-1)] = { root: scratch() }
    else if (instruction === 'WORKDIR') fs.mkdirSync((stage.cwd = stage.root + text))
    else if (instruction === 'RUN') await sh(text, stage.cwd)
    else if (instruction === 'COPY') {
      const from = stages[/--from=(\w+)/.exec(text)?.[1]]?.root ?? context
      const sources = words.filter((word) => !word.startsWith('--'))
      const target = path.join(stage.cwd, sources.pop())
      for (const source of sources.map((each) => path.join(from, each))) {
        const to = fs.statSync(source).isFile() ? path.join(target, path.basename(source)) : target
        fs.cpSync(source, to, { recursive: true })
      }
    } else stage[instruction] = text
  }
  return stage
}

test(
  "the Dockerfile's commands make a server that is healthy and stops cleanly",
  { timeout: 600_000 },
  async () => {
    const image = await build(copyCheckout(scratch()))
    expect(image.USER).toBe('node')
    const own = Object.fromEntries(image.ENV.split(' ').map((pair) => pair.split('=')))
    const local = { HOST: '127.0.0.1', PORT: await freePort(), S3_BUCKET: '', UPLOAD_DIR: '' }
    const options = { cwd: image.cwd, env: { ...own, ...local } }
    const startFrom = (instruction) => {
      const [command, ...args] = JSON.parse(instruction.slice(instruction.indexOf('[')))
      return start(command, args, options)
    }

    expect((await startFrom(image.HEALTHCHECK).done).code).toBe(1)
    const server = startFrom(image.CMD)
    const [origin] = await server.printed(/http:[^,]+(?=,)/)
    expect((await startFrom(image.HEALTHCHECK).done).code).toBe(0)
    expect(await (await fetch(origin)).text()).toContain('<title>')
    const { body } = await post(`${origin}/upload`, { name: '报告.txt', data: 'x' })
    expect(read(image.cwd, 'uploads', body.files[0].key)).toBe('x')
    expect((await server.kill('SIGTERM')).code).toBe(0)
  },
)

test.skipIf(!available([NGINX, '-v'], 'apt-get install nginx-light'))(
  'two replicas behind nginx share one name space, and either can stop',
  async () => {
    const [dir, home, port] = [scratch(), scratch(), await freePort()]
    const env = { UPLOAD_DIR: dir, FORMAT: '%b%[-%i%]%e', S3_BUCKET: '' }
    const replicas = await Promise.all(range(2).map(() => startExample('express/server.ts', env)))
    const hosts = replicas.map(({ origin }) => new URL(origin).host)
    const site = read(ROOT, 'examples/nginx.conf')
      .replace('server app:3000;', hosts.map((host) => `server ${host};`).join(' '))
      .replace('listen 8080;', `listen 127.0.0.1:${port};`)
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (kind) => `${kind}_temp_path ${kind};`,
    )
    const config = `daemon off; master_process off; pid nginx.pid; events {}
      http { log_format hosts $upstream_addr; access_log access.log hosts; ${temporary.join(' ')} ${site} }`
    start(NGINX, ['-p', home, '-e', 'error.log', '-c', write(home, 'nginx.conf', config)])
    const url = `http://127.0.0.1:${port}/upload`
    await expect.poll(async () => (await post(url)).status).toBe(400)

    const { request } = openForm(url)
    request.write(part({ name: 'cancelled.bin', data: Buffer.alloc(200_000) }))
    await expect.poll(() => stagedIn(dir)).toHaveLength(1)
    request.destroy()
    await expect.poll(() => filesIn(dir)).toEqual([])

    const contentOf = (n) => `${n};`.repeat(n === 1 ? 2 ** 20 : 9)
    const upload = async (n) =>
      (await post(url, { name: 'a.txt', data: contentOf(n) })).body.files[0].key
    const keys = await inParallel(200, 16, upload)
    expect(new Set(read(home, 'access.log').trim().split('\n'))).toEqual(new Set(hosts))
    expect((await replicas[0].kill('SIGTERM')).code).toBe(0)
    for (const n of range(10, 200)) keys.push(await upload(n))
    expect(filesIn(dir)).toEqual(keys.toSorted())
    keys.forEach((key, n) => expect(read(dir, key) === contentOf(n)).toBe(true))
  },
)
