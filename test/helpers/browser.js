import fs from 'node:fs'
import path from 'node:path'
import { chromium } from 'playwright-core'
import { afterAll, beforeAll } from 'vitest'
import { available } from './processes.js'

const onPath = (name) =>
  process.env.PATH.split(path.delimiter)
    .map((folder) => path.join(folder, name))
    .find((file) => fs.existsSync(file))
const executablePath = process.env.CHROMIUM ?? onPath('chromium') ?? 'chromium'

export const hasChromium = () =>
  available([executablePath, '--version'], 'apt-get install chromium, or set CHROMIUM')

/** Runs Chromium for the tests around the call, and gives the way to open a page in it. */
export function useChromium(...flags) {
  let browser
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: ['--disable-quic', ...flags] })
  })
  afterAll(() => browser?.close())
  return (options) => browser.newPage(options)
}
