import { expect, test } from 'vitest'
import { run } from '../helpers/processes.js'

const { RUNS = '600', SEED = '1' } = process.env

test(`${RUNS} programs of calls that race and fail keep every promise`, async () => {
  const flags = ['--runs', RUNS, '--seed', SEED]
  const { stdout, stderr } = await run(process.execPath, ['test/simulation/search.js', ...flags])
  expect(stdout + stderr).toMatch(new RegExp(`^${RUNS} programs passed`))
})
