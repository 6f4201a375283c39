// Libraries that are slow to load or rarely needed. Most are wanted in synchronous code, so they
// are loaded with `require`. The build keeps this one file CommonJS, where bundlers follow that.
import type * as DateFnsTz from '@date-fns/tz'
import type * as AnyAscii from 'any-ascii'
import type * as DateFnsFormat from 'date-fns/format'
import type * as FileType from 'file-type/core'
import type * as MimeTypes from 'mime-types'
import type * as Wanakana from 'wanakana'

type Slugify = (text: string, options: { locale: string | undefined }) => string

function once<Library>(load: () => Library): () => Library {
  let library: Library | undefined
  return () => (library ??= load())
}

export const anyAscii = once(() => require('any-ascii') as typeof AnyAscii)
export const slugify = once(() => require('slugify') as Slugify)
export const dateFormat = once(() => require('date-fns/format') as typeof DateFnsFormat)
export const timeZones = once(() => require('@date-fns/tz') as typeof DateFnsTz)
export const fileType = once(() => require('file-type/core') as typeof FileType)
export const mimeTypes = once(() => require('mime-types') as typeof MimeTypes)
export const wanakana = once(() => require('wanakana') as typeof Wanakana)
