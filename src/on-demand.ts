// Libraries that are slow to load or rarely needed. Most are wanted in synchronous code, so they
// are loaded with `require`. The build keeps this one file CommonJS, where bundlers follow that.
import type * as DateFnsTz from '@date-fns/tz'
import type AnyAscii from 'any-ascii'
import type * as ContentDisposition from 'content-disposition'
import type * as DateFnsFormat from 'date-fns/format'
import type * as FileType from 'file-type/core'
import type * as MimeTypes from 'mime-types'
import type * as Uuid from 'uuid'
import type * as Wanakana from 'wanakana'

type Slugify = (text: string, options: { locale: string | undefined }) => string

export const slugify = once<Slugify>(() => require('slugify'))
export const wanakana = once<typeof Wanakana>(() => require('wanakana'))
export const mimeTypes = once<typeof MimeTypes>(() => require('mime-types'))
export const contentDisposition = once<typeof ContentDisposition>(() =>
  require('content-disposition'),
)
export const uuid = once<typeof Uuid>(() => require('uuid'))
export const dateFormat = once<typeof DateFnsFormat>(() => require('date-fns/format'))
export const timeZones = once<typeof DateFnsTz>(() => require('@date-fns/tz'))

// These two are ES modules only. Jest and Node before 20.19 can't `require` one, and get a copy.
// For workerd, package.json maps each copy to the library itself, so a Worker's bundle holds it once.
export const anyAscii = once<typeof AnyAscii>(
  () => defaultOf(require('any-ascii')),
  () => defaultOf(require('#built-in/any-ascii')),
)
export const fileType = once<typeof FileType>(
  () => require('file-type/core'),
  () => require('#built-in/file-type'),
)

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- `require` has no types
function once<Library>(load: () => unknown, loadCopy?: () => unknown): () => Library {
  let library: unknown
  function loadEither(): unknown {
    checkDescriptors()
    try {
      return load()
    } catch (error) {
      if (!loadCopy || (error as { code?: string }).code === 'EMFILE') throw error
      return loadCopy()
    }
  }
  return () => (library ??= withRequire(loadEither)) as Library
}

/** Some bundlers have unwrapped a default export already. */
function defaultOf(library: unknown): unknown {
  return typeof library === 'function' ? library : (library as { default: unknown }).default
}

/** With no descriptor to spare, Node takes a package for missing, and remembers that for good. */
function checkDescriptors(): void {
  const fs = require('node:fs') as typeof import('node:fs')
  try {
    fs.closeSync(fs.openSync(process.execPath, 'r'))
  } catch (error) {
    if (/^E[MN]FILE$/.test((error as { code?: string }).code ?? '')) throw error
  }
}

/** A bundle in ES module format has no `require` for Node's own modules, so it is lent one. */
function withRequire(load: () => unknown): unknown {
  try {
    require('node:fs')
  } catch {
    Reflect.set(globalThis, 'require', (id: string) => process.getBuiltinModule(id))
    try {
      return load()
    } finally {
      Reflect.deleteProperty(globalThis, 'require')
    }
  }
  return load()
}
