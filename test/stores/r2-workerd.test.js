// The library itself runs in workerd here.
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { range } from '../helpers/common.js'
import { bundle, OLDEST_DATE, startWorker } from '../helpers/workerd.js'

describe.each([
  ["the example's", undefined],
  ['the oldest', OLDEST_DATE],
])('with %s compatibility date', (_, date) => {
  let worker
  beforeAll(async () => {
    worker = await startWorker(await bundle({ main: `${import.meta.dirname}/r2-worker.js`, date }))
  })
  afterAll(() => worker?.stop())

  async function run(trial, prefix = `${trial}/`) {
    const query = new URLSearchParams({ prefix })
    // A busy workerd may close an idle connection just as it is reused.
    const headers = { connection: 'close' }
    return (await fetch(`${worker.origin}/${trial}?${query}`, { headers })).json()
  }

  test('checkStore runs, and passes a sound store', async () => {
    expect(await run('check')).toBe(12)
  })

  test('the libraries that load on first use work', async () => {
    expect(await run('libraries')).toMatch(/^1970\/.{36}\/e_BaoGao_kyou\.gif$/)
  })

  test.each(['large/', '100%?/'])(
    'large files are kept, copied and moved in %s',
    async (prefix) => {
      expect(await run('large', prefix)).toEqual({
        released: true,
        listed: [
          ['a', 6],
          ['a-1', 11],
          ['to/b', 11],
        ],
        end: [10, 10],
      })
    },
  )

  test('requests can share a namer', async () => {
    const results = await Promise.all(range(10).map(() => run('shared')))
    expect(results.sort()).toEqual(range(10).map((n) => [n ? `a-${n}` : 'a', 'mine']))
  })

  test('streams that are dropped log no error, and nor has anything else', async () => {
    for (let round = 0; round < 5; round++) expect(await run('dropped')).toBe(true)
    expect(worker.logged).toEqual([])
  })
})
