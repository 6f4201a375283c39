import type { RequestHandler } from 'express'
import type { Namer } from 'nameclaim'
import { serve } from 'nameclaim/serve'

export interface StoredFile {
  key: string
  displayName: string
  size: number
  existed?: boolean | undefined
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

/** An app with users would look the file up here, check its owner, and take its name from that row. */
export function downloads(namer: Namer): RequestHandler<{ key: string[] }> {
  return (req, res) => {
    const key = req.params.key.join('/')
    const { download } = req.query
    const options = typeof download === 'string' ? { displayName: download, download: true } : {}
    return serve(req, res, namer, key, options)
  }
}
