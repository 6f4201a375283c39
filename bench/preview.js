import assert from 'node:assert'
import filenamify from 'filenamify'
import { createNamer } from 'nameclaim'
import sanitize from 'sanitize-filename'
import uniqueFileName from 'unique-file-name'
import { compare, rateSync } from './lib/measure.js'
import { FORMAT, freshNames } from './lib/names.js'

const BATCH = 1000

/** Names are made in small batches, off the clock, so that nobody pays for collecting a long list. */
function naming(count, name) {
  return () => {
    let seconds = 0
    for (let done = 0; done < count; done += BATCH) {
      const names = freshNames(BATCH)
      // Reading a character makes a result that is joined lazily pay for its joining.
      seconds +=
        BATCH / rateSync(BATCH, (n) => name(names[n]).charCodeAt(0) || assert.fail('empty'))
    }
    return count / seconds
  }
}

export default async function preview() {
  const namer = createNamer(FORMAT)
  await compare(`Rendering ${FORMAT}`, {
    'namer.preview': naming(50_000, (name) => namer.preview(name)),
    'unique-file-name': naming(8000, (name) => uniqueFileName.format(FORMAT, name)),
    'sanitize-filename': naming(50_000, (name) => sanitize(name)),
    filenamify: naming(8000, (name) => filenamify(name)),
  })
}
