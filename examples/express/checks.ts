// Lets a visitor try `allow` and `checkContent`. Your own app would fix them in its one namer.
import type { Request } from 'express'
import { createNamer, type Namer, type NamerOptions } from 'nameclaim'

// `allow` takes any letter case, and other spellings of a format, such as jpeg and heif.
const PICTURES = ['jpg', 'png', 'gif', 'webp', 'avif', 'heic', 'dng']
const VIDEOS = ['mp4', 'm4v', 'mov', 'webm']

export type NamerFor = (query: Request['query']) => Namer

/** `?allow=media` takes only pictures and videos, and `?checkContent` reads the first bytes. */
export function namersOf(options: NamerOptions): NamerFor {
  const namers = new Map<string, Namer>()
  return (query) => {
    const checks = {
      allow: query.allow === 'media' ? [...PICTURES, ...VIDEOS] : undefined,
      checkContent: query.checkContent !== undefined,
    }
    const key = JSON.stringify(checks)
    const namer = namers.get(key) ?? createNamer({ ...options, ...checks })
    namers.set(key, namer)
    return namer
  }
}
