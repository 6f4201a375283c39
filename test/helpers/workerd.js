// Workers run in workerd under miniflare, on loopback. Nothing here reaches Cloudflare.
import { execFile } from 'node:child_process'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { promisify } from 'node:util'
import { Miniflare } from 'miniflare'
import { ROOT } from './files.js'
import { BRIDGE, bucketBehind } from './r2-bridge.js'

const CONFIG = `${ROOT}/examples/wrangler.jsonc`

/** The oldest compatibility date that docs/workers.md promises. */
export const OLDEST_DATE = '2024-09-23'

/** Bundles a Worker as a deployment would. Without `main` it is the example. */
export async function bundle({ main, date } = {}) {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'nameclaim-'))
  const compatibilityDate =
    date ?? /"compatibility_date": "(.*?)"/.exec(fs.readFileSync(CONFIG, 'utf8'))[1]
  const env = {
    PATH: process.env.PATH,
    HOME: dir,
    WRANGLER_SEND_METRICS: 'false',
    WRANGLER_SEND_ERROR_REPORTS: 'false',
    // The banner is what checks for an update.
    WRANGLER_HIDE_BANNER: 'true',
  }
  const args = [
    ...[`${ROOT}/node_modules/wrangler/bin/wrangler.js`, 'deploy', ...(main ? [main] : [])],
    ...['--dry-run', '--config', CONFIG, '--outdir', `${dir}/out`],
    ...(date ? ['--compatibility-date', date] : []),
  ]
  try {
    await promisify(execFile)(process.execPath, args, { cwd: dir, env })
    const file = fs.readdirSync(`${dir}/out`).find((name) => name.endsWith('.js'))
    return { script: fs.readFileSync(`${dir}/out/${file}`, 'utf8'), compatibilityDate }
  } finally {
    fs.rmSync(dir, { recursive: true })
  }
}

/** Starts a Worker with the binding `UPLOADS`. `logged` gathers what it prints, uncaught errors included. */
export async function startWorker({ script, compatibilityDate }, more) {
  const logged = []
  const worker = {
    modules: [{ type: 'ESModule', path: 'worker.js', contents: script }],
    compatibilityDate,
    compatibilityFlags: ['nodejs_compat'],
    r2Buckets: ['UPLOADS'],
  }
  const miniflare = new Miniflare({
    workers: [worker, BRIDGE],
    host: '127.0.0.1',
    cf: false,
    handleRuntimeStdio(...streams) {
      for (const stream of streams) stream.on('data', (text) => logged.push(`${text}`))
    },
    ...more,
  })
  const { origin } = await miniflare.ready
  const bucket = bucketBehind(miniflare)
  const keys = async (prefix) => (await bucket.list({ prefix })).objects.map(({ key }) => key)
  return { miniflare, origin, bucket, keys, logged, stop: () => miniflare.dispose() }
}

export const EMPTY_WORKER = {
  script: 'export default { fetch: () => new Response() }',
  compatibilityDate: '2026-04-01',
}
