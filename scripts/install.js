// Lets `npm start`, `npm test` and `npm pack` work in a fresh clone: installs, unless that is done.
// With --workspaces=false, it leaves out what only the tests need.
import { execSync } from 'node:child_process'
import fs from 'node:fs'

const packagesIn = (lock) =>
  fs.existsSync(lock) ? JSON.parse(fs.readFileSync(lock, 'utf8')).packages : {}

const flags = process.argv.slice(2)
const locked = packagesIn('package-lock.json')
const installed = packagesIn('node_modules/.package-lock.json')

const own = Object.keys({ ...locked[''].dependencies, ...locked[''].devDependencies })
const wanted = flags.length > 0 ? own.map((name) => `node_modules/${name}`) : Object.keys(locked)

function isMissing(folder) {
  const { version, optional, devOptional } = locked[folder]
  return folder !== '' && !optional && !devOptional && installed[folder]?.version !== version
}

if (wanted.some(isMissing)) {
  // `npm ci` empties node_modules first, from under a server that may be running.
  const install = Object.keys(installed).length > 0 ? 'install --no-save' : 'ci'
  // npm warns of the engines of every package in the lock file, even of those that it leaves out.
  if (flags.length > 0) flags.push('--loglevel=error')
  // Its report goes to stderr, because `npm pack` prints its result on stdout.
  execSync(
    `npm ${install} --include=dev --ignore-scripts --no-audit --no-fund ${flags.join(' ')}`,
    {
      stdio: ['ignore', 2, 2],
    },
  )
}
