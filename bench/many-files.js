import { connect, formAround, requestHead, send } from './lib/http.js'
import { inScratch, median, rate } from './lib/measure.js'
import { startServer } from './lib/servers.js'

function formOf(count) {
  const parts = Array.from({ length: count }, (_, n) => `${formAround(`${n}.txt`).opening}${n}`)
  const body = Buffer.from(parts.join('\r\n') + formAround('').tail)
  return [requestHead(body.length), body]
}

export default async function many() {
  console.log('\nOne form of 10,000 small files, over one of 1,000 (medians of 5)')
  for (const kind of ['multerStorage', 'uploads', 'receive']) {
    await inScratch(async (dir) => {
      const server = await startServer(kind, dir)
      const socket = await connect(server.port)
      const rateOf = (form) => rate(1, 1, () => send(socket, form))
      const ratios = []
      for (let round = 0; round <= 5; round++) {
        ratios.push((await rateOf(formOf(1000))) / (await rateOf(formOf(10_000))))
      }
      console.log(`  ${kind.padEnd(28)}${median(ratios.slice(1)).toFixed(1)} times as long`)
      socket.destroy()
      await server.stop()
    })
  }
}
