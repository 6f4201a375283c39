// A Worker that runs one trial for each path, and answers with its result.
import { buffer, text } from 'node:stream/consumers'
import { createNamer, memoryStore } from 'nameclaim'
import { createInbox } from 'nameclaim/inbox'
import { r2Store } from 'nameclaim/r2'
import { checkStore } from 'nameclaim/store'

const MIB = 2 ** 20
const format = '%b%[-%i%]%e'
let shared

async function* mebibytes(count) {
  for (let n = 0; n < count; n++) yield new Uint8Array(MIB).fill(n)
}

const trials = {
  // On the binding, this often sends workerd's garbage collector into an endless loop. So that is
  // checked from Node, in r2.test.js.
  check: async () => (await checkStore(memoryStore())).length,

  async libraries({ store }) {
    const options = { format: '%d{yyyy}/%U/%f', timeZone: 'Asia/Tokyo', checkContent: true }
    const gif = new Uint8Array([71, 73, 70, 56, 57, 97, 1, 0])
    return (await createNamer({ store, ...options }).save('é 报告 きょう', gif, { time: 0 })).name
  },

  async large({ namer, bucket, prefix }) {
    const inbox = createInbox(namer)
    const whole = await namer.save('a', new Uint8Array(6 * MIB))
    const kept = await inbox.keep((await inbox.put('a', mebibytes(11))).ticket)
    const copy = await namer.copy(kept, { name: 'a' })
    const to = createNamer({ store: r2Store({ bucket, prefix: `${prefix}to/` }), format })
    const moved = await to.move(copy, { from: namer, name: 'b', commit: () => true })
    const end = [...(await buffer(await to.read(moved.name, { start: 11 * MIB - 2 })))]
    const listed = []
    for await (const { name, size } of namer.list()) listed.push([name, size / MIB])
    return { released: await namer.release(whole), listed, end }
  },

  /** Drops streams unread, and makes garbage so that they are collected. */
  async dropped({ namer }) {
    const { name } = await namer.save('a', mebibytes(1))
    for (let n = 0; n < 10; n++) await namer.read(name, { signal: new AbortController().signal })
    let made = 0
    for (let n = 0; n < 200; n++) made += new Array(200_000).fill(n).length
    return made > 0
  },

  /** One namer serves every request. */
  async shared({ namer }) {
    shared ??= namer
    const saved = await shared.save('a', 'mine')
    return [saved.name, await text(await shared.read(saved.name))]
  },
}

export default {
  async fetch(request, { UPLOADS: bucket }) {
    const { pathname, searchParams } = new URL(request.url)
    const prefix = searchParams.get('prefix')
    const store = r2Store({ bucket, prefix })
    const namer = createNamer({ store, format })
    try {
      return Response.json(await trials[pathname.slice(1)]({ bucket, prefix, store, namer }))
    } catch (error) {
      return Response.json({ error: error.stack })
    }
  },
}
