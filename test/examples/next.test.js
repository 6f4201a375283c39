// The route handler in a real Next.js app, built for production.
import { execFileSync } from 'node:child_process'
import { beforeAll, expect, test } from 'vitest'
import { filesIn, read, ROOT, scratch, write } from '../helpers/files.js'
import { post } from '../helpers/http.js'
import { useInstalled } from '../helpers/packed.js'
import { start } from '../helpers/processes.js'
import { PNG } from '../helpers/samples.js'
import { recipeTests } from './recipe.js'

const app = useInstalled(
  'next@16.5.2 react@19 react-dom@19 typescript@6 @types/node@20 @types/react@19',
)
const NEXT = `${app}/node_modules/next/dist/bin/next`
const env = { NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: 'production' }

beforeAll(() => {
  const route = read(ROOT, 'examples/next-route.ts')
  write(app, 'app/upload/route.ts', route)
  write(app, 'app/proxied/route.ts', route)
  write(
    app,
    'proxy.js',
    "export function proxy() {}\nexport const config = { matcher: '/proxied' }",
  )
  execFileSync(process.execPath, [NEXT, 'build'], { cwd: app, env: { ...process.env, ...env } })
})

async function setUp() {
  const dir = scratch()
  const options = { cwd: app, env: { ...env, UPLOAD_DIR: dir } }
  const server = start(process.execPath, [NEXT, 'start', '-H', '127.0.0.1', '-p', '0'], options)
  const [, origin] = await server.printed(/(http:\/\/127[\d.]+:\d+)\D[^]*Ready/)
  return { dir, origin, url: `${origin}/upload` }
}

recipeTests(setUp)

test('the libraries that load on demand survive its bundler', async () => {
  const { body } = await post((await setUp()).url, { name: '报告 é きょう', data: PNG })
  expect(body.keys).toEqual([expect.stringMatching(/\/BaoGao_e_kyou_\w{8}\.png$/)])
})

test('a form that its proxy cuts at 10 MB is refused, not stored in part', async () => {
  const { dir, origin } = await setUp()
  const file = { name: 'a.bin', data: Buffer.alloc(6 * 2 ** 20) }
  const { status, body } = await post(`${origin}/proxied`, file, file)
  expect([status, body.error]).toEqual([400, expect.stringContaining('closing boundary')])
  expect(filesIn(dir)).toEqual([])
})
