import fs from 'node:fs'

const bytes = (hex, text = '') =>
  Buffer.concat([Buffer.from(hex, 'hex'), Buffer.from(text, 'latin1'), Buffer.alloc(64)])

/** A whole picture of one pixel. */
export const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==',
  'base64',
)

// The rest are how files of each format begin.
export const JPEG = bytes('ffd8ffe00010', 'JFIF')
export const WEBP = bytes('', 'RIFF\x40\0\0\0WEBPVP8 ')
export const HEIC = bytes('00000018', 'ftypheic')
export const MP4 = bytes('00000018', 'ftypisom')
export const MOV = bytes('00000014', 'ftypqt  ')
export const MP3 = bytes('fffb9064')
export const ZIP = bytes('504b030414000000080000000000000000000000100000002000050000', '\0a.txt')
export const OLD_OFFICE = bytes('d0cf11e0a1b11ae1')
export const GZIP = bytes('1f8b08')
export const EXE = bytes('4d5a9000')
export const PDF = Buffer.from('%PDF-1.7\n1 0 obj\n<<>>\nendobj\n')
/** Its directory lies a megabyte in, as in most scans. */
export const TIFF = Buffer.concat([bytes('49492a0000001000'), Buffer.alloc(2 ** 20)])

/** One of the small whole files in test/cases/samples/. */
export const sample = (name) =>
  fs.readFileSync(new URL(`../cases/samples/${name}`, import.meta.url))
