import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test, vi } from 'vitest'
import { openStorage } from '../../examples/express/storage.ts'
import { serve } from '../helpers/http.js'

test("the example's client gives up on a bucket that never answers", async () => {
  let requests = 0
  const env = {
    S3_BUCKET: 'b',
    AWS_ENDPOINT_URL_S3: await serve(() => requests++),
    AWS_REGION: 'x',
    AWS_ACCESS_KEY_ID: 'a',
    AWS_SECRET_ACCESS_KEY: 'b',
    AWS_PROFILE: undefined,
    AWS_EC2_METADATA_DISABLED: 'true',
  }
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value)
  const { store } = (await openStorage(env)).options
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => void vi.useRealTimers().unstubAllEnvs())

  let failure
  store.stat('a').catch((error) => (failure = error))
  while (requests === 0 && !failure) await sleep(10)
  for (let minutes = 0; minutes < 20 && !failure; minutes++) {
    vi.advanceTimersByTime(60_000)
    await sleep(50)
  }
  expect(failure).toMatchObject({ name: 'TimeoutError', code: 'ETIMEDOUT' })
})
