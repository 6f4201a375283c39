import { createNamer } from 'nameclaim'
import { compare, inScratch, rate } from './lib/measure.js'
import { freshNames } from './lib/names.js'

const format = '%b%[-%i%]%e'
const COUNT = 1000

export default async function popular() {
  await inScratch(async (dir) => {
    const namer = createNamer({ dir, format })
    await rate(10_000, 32, () => namer('image.jpg'))
    await compare('A popular name, one claim at a time', {
      'image.jpg after 10,000': () => rate(COUNT, 1, () => namer('image.jpg')),
      'a name that is free': () => {
        const names = freshNames(COUNT)
        return rate(COUNT, 1, (n) => namer(names[n]))
      },
    })
  })
}
