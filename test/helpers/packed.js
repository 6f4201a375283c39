import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { execSync } from 'node:child_process'
import { afterAll, beforeAll } from 'vitest'
import { ROOT, write } from './files.js'

/** For the tests around the call: a folder with the packed package and these others installed. */
export function useInstalled(...packages) {
  const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'nameclaim-')))
  const npm = (command, cwd) =>
    `${execSync(`npm ${command}`, { cwd, env: { ...process.env, NODE_ENV: undefined }, stdio: 'pipe' })}`
  beforeAll(() => {
    const tarball = npm(`pack --silent --pack-destination '${dir}'`, ROOT).trim()
    write(dir, 'package.json', '{ "type": "module" }')
    const flags = '--no-audit --no-fund --prefer-offline'
    npm(`install ${flags} ./${tarball} ${packages.join(' ')}`, dir)
  })
  afterAll(() => fs.rmSync(dir, { recursive: true, force: true }))
  return dir
}
