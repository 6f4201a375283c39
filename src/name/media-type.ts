// What callers and browsers are told a file is. What its sender declared has no part in it.
import { extensionOf, typeOf } from './extension.js'
import { fileOf } from './segments.js'

export const ANY_BYTES = 'application/octet-stream'

export function typeOfName(name: string): string {
  return typeOfExtension(extensionOf(fileOf(name)))
}

export function typeOfExtension(extension: string): string {
  return typeOf(extension) || ANY_BYTES
}
