// The store runs in Node here, and a bridge passes its calls to the binding in workerd.
import { randomUUID } from 'node:crypto'
import { text } from 'node:stream/consumers'
import { createNamer } from 'nameclaim'
import { r2Store } from 'nameclaim/r2'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { EMPTY_WORKER, startWorker } from '../helpers/workerd.js'
import { storeContract } from './contract.js'

let worker
beforeAll(async () => void (worker = await startWorker(EMPTY_WORKER)))
afterAll(() => worker?.stop())

storeContract(() => {
  const { bucket, keys } = worker
  const prefix = `${randomUUID()}/`
  const entryOf = async (key) => [key.slice(prefix.length), await (await bucket.get(key)).text()]
  const contents = async () =>
    Object.fromEntries(await Promise.all((await keys(prefix)).map(entryOf)))
  return { store: r2Store({ bucket, prefix }), bucket, contents }
})

test("wrangler's stand-in for a binding takes a save and a copy", async () => {
  const bucket = await worker.miniflare.getR2Bucket('UPLOADS')
  const namer = createNamer({ store: r2Store({ bucket }) })
  const { name } = await namer.copy(await namer.save('a', 'mine'), { name: 'b' })
  expect(await text(await namer.read(name))).toBe('mine')
})
