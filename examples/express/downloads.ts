import path from 'node:path'
import { pipeline } from 'node:stream/promises'
import type { RequestHandler } from 'express'
import { NameclaimError, type Namer } from 'nameclaim'
import { Refusal } from './errors.js'

// SVG is missing on purpose: it can hold scripts.
const PLAIN_PICTURE = /\.(?:png|jpe?g|gif|webp|avif|bmp)$/i

export interface StoredFile {
  key: string
  displayName: string
  size: number
  existed?: boolean
}

/** What a client is told of a stored file. */
export function describe({
  key,
  displayName,
  size,
  existed,
}: StoredFile): StoredFile & { url: string } {
  const url = `/files/${key.split('/').map(encodeURIComponent).join('/')}`
  return { key, displayName, size, url, existed }
}

/** Serves strangers' files so that a browser never runs them as part of this site. */
export function downloads(namer: Namer): RequestHandler<{ key: string[] }> {
  const missing = (): Refusal => new Refusal(404, 'NOT_FOUND', 'No such file.')

  return async (req, res) => {
    const key = req.params.key.join('/')
    // `read` stays inside the store. This also hides dotfiles that others have put there.
    if (/(?:^|[/\\])(?:[./\\]|$)/.test(key)) throw missing()
    const bytes = await namer.read(key).catch((error: unknown) => {
      throw error instanceof NameclaimError && error.expose ? missing() : error
    })

    res
      .type(path.extname(key) || 'bin')
      .set('Content-Security-Policy', "default-src 'none'; sandbox")
    if (!PLAIN_PICTURE.test(key)) res.attachment(path.posix.basename(key))
    // By now the visitor can be told nothing more, and a download that stops needs no log.
    await pipeline(bytes, res).catch(() => undefined)
  }
}
