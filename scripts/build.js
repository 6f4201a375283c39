// Runs tsdown, unless dist/ is up to date: a second `npm start` must not take it from under the first.
import { createHash } from 'node:crypto'
import fs from 'node:fs'

const STAMP = 'dist/.fingerprint'
const SETTINGS = ['package.json', 'package-lock.json', 'tsconfig.json', 'tsdown.config.js']

const sources = fs.readdirSync('src', { recursive: true }).filter((file) => /\.\w+$/.test(file))
const hash = createHash('sha256')
for (const file of [...SETTINGS, ...sources.sort().map((source) => `src/${source}`)]) {
  hash.update(file).update(fs.readFileSync(file))
}
const fingerprint = hash.digest('hex')

if (!fs.existsSync(STAMP) || fs.readFileSync(STAMP, 'utf8') !== fingerprint) {
  fs.rmSync('dist', { recursive: true, force: true })
  const { build } = await import('tsdown')
  await build({ logLevel: 'warn' })
  fs.writeFileSync(STAMP, fingerprint)
}
