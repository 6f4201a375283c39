import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3'
import { createNamer } from 'nameclaim'
import { s3Store } from 'nameclaim/s3'
import { onCeph } from './lib/bucket.js'
import { compare, figure, inScratch, rate } from './lib/measure.js'

const FILES = 20_000

async function countOf(files) {
  let count = 0
  for await (const { name } of files) if (name) count++
  return count
}

async function byHand(dir) {
  const names = await fs.promises.readdir(dir, { recursive: true })
  return Promise.all(names.map((name) => fs.promises.lstat(`${dir}/${name}`)))
}

function speed(dir) {
  for (let n = 0; n < FILES; n++) {
    if (n < 100) fs.mkdirSync(`${dir}/${n}`)
    fs.writeFileSync(`${dir}/${n % 100}/${n}.txt`, 'text')
  }
  const namer = createNamer({ dir })
  const timed = (work) => async () => FILES * (await rate(1, 1, work))
  const contestants = {
    list: timed(() => countOf(namer.list())),
    'readdir and lstat': timed(() => byHand(dir)),
  }
  return compare(`Listing ${figure(FILES)} files in 100 folders`, contestants, { rounds: 11 })
}

async function memory(dir) {
  // Links need no inode each. ext4 allows a file 65,000.
  for (let n = 0; n < 1e6; n++) {
    if (n % 50_000 === 0) fs.writeFileSync(`${dir}/${n}.txt`, 'text')
    else fs.linkSync(`${dir}/${n - (n % 50_000)}.txt`, `${dir}/${n}.txt`)
  }
  const script = new URL('lib/list-memory.js', import.meta.url).pathname
  execFileSync(process.execPath, ['--expose-gc', script, dir], { stdio: 'inherit' })
}

async function requests(config) {
  const client = new S3Client(config)
  await rate(2003, 16, (n) => {
    const Body = Buffer.from(n < 3 ? '' : 'text')
    return client.send(new PutObjectCommand({ Bucket: 'bench', Key: `${n}`, Body }))
  })
  let sent = 0
  client.middlewareStack.add((send) => (args) => (sent++, send(args)), { step: 'initialize' })
  const count = await countOf(createNamer({ store: s3Store({ client, bucket: 'bench' }) }).list())
  console.log(`Listing ${count} objects on Ceph, 3 of them empty, takes ${sent} requests`)
  client.destroy()
}

export default async function listing() {
  await inScratch(speed)
  await inScratch(memory)
  await onCeph(requests)
}
