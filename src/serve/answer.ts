// What to answer, whichever kind of server sends it.
import { hasCode } from '../errors.js'
import { presentationOf, type PresentOptions } from '../name/presentation.js'
import { checkStoredName } from '../name/segments.js'
import { ASK_EACH_TIME, url } from '../namer/read.js'
import type { BoundStore } from '../stores/bound-store.js'
import type { FileStats, ReadOptions } from '../stores/contract.js'
import { Download, spanOf } from '../stores/download.js'
import {
  cachedTag,
  failedCondition,
  modifiedOf,
  passesIfRange,
  rangeOf,
  type HeaderOf,
} from './conditions.js'

/** The options of `serve`. */
export interface ServeOptions extends PresentOptions {
  /** Default: `private, no-cache`, since a name that is released can be claimed again. */
  cacheControl?: string | undefined
  /** On a bucket: answers with a signed URL, so that the bytes don't pass through the server. */
  redirect?: boolean | undefined
  /** Also serves names such as `.env`, with a segment that begins with a dot. Default: `false`. */
  dotfiles?: boolean | undefined
}

export interface Asked {
  method: string | undefined
  header: HeaderOf
  /** Fires when the client has gone. */
  readonly signal: AbortSignal
}

export interface Answer {
  status: number
  headers: Record<string, string>
  body?: string | Download | undefined
}

/** No namer gives such a name, and some buckets answer it with an error or as a folder. */
const NO_FILE = /(?:^|\/)\.?(?:\/|$)|[\0-\x1f]|\p{Cs}/u
const SANDBOX = "default-src 'none'; sandbox"
/** A browser's own page for a picture or a recording has styles, and fetches the file again. */
const MEDIA_SANDBOX =
  "default-src 'none'; img-src 'self'; media-src 'self'; style-src 'unsafe-inline'; sandbox"

export async function answer(
  asked: Asked,
  store: BoundStore,
  name: unknown,
  options: ServeOptions,
): Promise<Answer> {
  const { method } = asked
  const { redirect, dotfiles, cacheControl = ASK_EACH_TIME, ...present } = options
  if (redirect) store.require('url', 'option "redirect"')
  if (method !== 'GET' && method !== 'HEAD')
    return refusal(asked, 405, 'METHOD_NOT_ALLOWED', 'Use GET or HEAD.', { allow: 'GET, HEAD' })
  const notFound = (): Answer => refusal(asked, 404, 'NOT_FOUND', 'No such file.')
  if (
    typeof name !== 'string' ||
    NO_FILE.test(name) ||
    (!dotfiles && store.isDotfile(name)) ||
    Buffer.byteLength(name) > store.maxBytes
  )
    return notFound()

  try {
    checkStoredName(name)
    // A URL that is signed for GET would refuse a HEAD.
    if (!redirect || method === 'HEAD')
      return (await fileAnswer(asked, store, name, present, cacheControl)) ?? notFound()
    if (!(await (store.can('stat') ? store.stat(name, asked.signal) : store.has(name))))
      return notFound()
    const location = await url(store, name, present, cacheControl)
    return {
      status: 302,
      headers: { location, 'cache-control': 'no-store', 'content-length': '0' },
    }
  } catch (error) {
    if (hasCode(error, 'ERR_NAME_INVALID')) return notFound()
    throw error
  }
}

async function fileAnswer(
  asked: Asked,
  store: BoundStore,
  name: string,
  present: PresentOptions,
  cacheControl: string,
  range = asked.method === 'GET' && store.readsRanges ? rangeOf(asked.header) : undefined,
): Promise<Answer | undefined> {
  const file = await open(asked, store, name, range ?? {})
  if (!file) return undefined
  const { stats, body } = file
  const headers: Answer['headers'] = {
    'cache-control': cacheControl,
    'x-content-type-options': 'nosniff',
  }
  if (stats)
    Object.assign(headers, {
      etag: stats.etag,
      'last-modified': new Date(modifiedOf(stats)).toUTCString(),
    })

  const failed = failedCondition(asked.header, stats)
  if (failed) await body?.end()
  if (failed === 304) return { status: 304, headers }
  if (failed) return refusal(asked, 412, 'PRECONDITION_FAILED', 'The file has changed.')

  if (stats) headers['content-length'] = String(stats.size)
  if (stats && range?.start !== undefined) {
    const [start, end] = spanOf(stats.size, range)
    const isStale = !passesIfRange(asked.header, stats)
    if (isStale || start >= end) await body?.end()
    // An empty file has a suffix, but no way to say so.
    if (isStale || (range.start < 0 && stats.size === 0))
      return fileAnswer(asked, store, name, present, cacheControl, {})
    if (start >= end) {
      const told = { 'content-range': `bytes */${stats.size}` }
      return refusal(asked, 416, 'RANGE_NOT_SATISFIABLE', 'The range is outside the file.', told)
    }
    headers['content-range'] = `bytes ${start}-${end - 1}/${stats.size}`
    headers['content-length'] = String(end - start)
  }
  Object.assign(headers, safetyHeaders(name, present), {
    'accept-ranges': stats ? 'bytes' : 'none',
  })
  return { status: 'content-range' in headers ? 206 : 200, headers, body }
}

/** What is known of a file, and for a GET its bytes. Both are of one file. */
async function open(
  asked: Asked,
  store: BoundStore,
  name: string,
  { start, end }: ReadOptions,
): Promise<{ stats?: FileStats; body?: Download } | undefined> {
  const isHead = asked.method === 'HEAD'
  if (!store.readsRanges) {
    const bytes = await store.read(name, 'serve')
    if (!bytes) return undefined
    const body = Download.ofStream(bytes)
    return isHead ? body.end().then(() => ({})) : { body }
  }
  if (isHead) return store.stat(name, asked.signal).then((stats) => stats && { stats })
  const options = { start, end, unless: cachedTag(asked.header), signal: asked.signal }
  const opened = await store.open(name, options)
  return (
    opened && {
      stats: opened.stats,
      body: Download.of(opened, options, (rest) => store.open(name, rest)),
    }
  )
}

function safetyHeaders(name: string, present: PresentOptions): Answer['headers'] {
  const { type, disposition } = presentationOf(name, present)
  const headers = { 'content-type': type, 'content-disposition': disposition }
  const shown = disposition.startsWith('inline') ? type.split('/')[0] : undefined
  // Browsers have refused to show a PDF in a sandbox. Its viewer has an origin of its own.
  if (shown === 'application') return headers
  // A recording loads only with its origin, and that gives no script a way to run.
  const media = shown === 'image' ? MEDIA_SANDBOX : `${MEDIA_SANDBOX} allow-same-origin`
  return { ...headers, 'content-security-policy': shown && shown !== 'text' ? media : SANDBOX }
}

function refusal(
  { method }: Asked,
  status: number,
  code: string,
  message: string,
  more?: object,
): Answer {
  const body = JSON.stringify({ error: { code, message } })
  const headers = {
    'content-type': 'application/json',
    'content-length': String(body.length),
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    ...more,
  }
  return { status, headers, body: method === 'HEAD' ? undefined : body }
}
