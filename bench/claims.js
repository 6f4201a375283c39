import fs from 'node:fs'
import { createNamer } from 'nameclaim'
import uniqueFileName from 'unique-file-name'
import { unusedFilename } from 'unused-filename'
import { compare, inScratch, rate } from './lib/measure.js'
import { FORMAT, freshNames } from './lib/names.js'

const COUNT = 1500

/** With callbacks, the cheapest way that Node has. */
const openAndClose = (file) =>
  new Promise((resolve, reject) => {
    fs.open(file, 'wx', (error, fd) => (error ? reject(error) : fs.close(fd, resolve)))
  })

const CLAIMERS = {
  namer: (dir) => createNamer({ dir, format: FORMAT }),
  'unique-file-name': (dir) => uniqueFileName({ dir, format: FORMAT }),
  'unused-filename and a write': (dir) => async (name) =>
    fs.promises.writeFile(await unusedFilename(`${dir}/${name}`), ''),
  "open('wx') and close": (dir) => (name) => openAndClose(`${dir}/${name}`),
}

export default async function claims() {
  // Nothing is deleted until the end: ext4 is slow to reuse inodes that it has just freed.
  await inScratch(async (root) => {
    for (const width of [1, 32]) {
      const contestants = Object.entries(CLAIMERS).map(([label, make]) => [
        label,
        () => {
          const [claim, names] = [make(fs.mkdtempSync(`${root}/`)), freshNames(COUNT)]
          return rate(COUNT, width, (n) => claim(names[n]))
        },
      ])
      await compare(`Claims, ${width} at once`, Object.fromEntries(contestants))
    }
  })
}
