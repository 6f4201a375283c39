// Lists a folder in a process of its own, and prints the memory that this takes.
import { createNamer } from 'nameclaim'
import { figure } from './measure.js'

function usage() {
  globalThis.gc()
  const { heapUsed, external, rss } = process.memoryUsage()
  return [heapUsed + external, rss]
}

const namer = createNamer({ dir: process.argv[2] })
const before = usage()
let [count, most] = [0, [0, 0]]
for await (const { name } of namer.list())
  if (name && count++ % 50_000 === 0)
    most = usage().map((now, at) => Math.max(most[at], now - before[at]))
const [held, resident] = most.map((bytes) => figure(bytes / 2 ** 20))
console.log(
  `\nListing ${figure(count)} files in one folder holds ${held} MiB, and adds ${resident} MiB of resident memory`,
)
