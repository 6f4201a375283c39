import { Readable } from 'node:stream'
import mimeTypes from 'mime-types'
import { createNamer, memoryStore } from 'nameclaim'
import { expect, test } from 'vitest'
import reported from '../cases/reported-files.json' with { type: 'json' }
import { withCode } from '../helpers/common.js'
import * as samples from '../helpers/samples.js'

const { sample } = samples
const joined = (...pieces) => Buffer.concat(pieces.map((piece) => Buffer.from(piece, 'latin1')))
const zeros = (length) => Buffer.alloc(length)
const TAG = 'ID3\x03\0\0\0\0\0\x04TIT2'
const oldOffice = (stream) =>
  joined(sample('container.cfb'), Buffer.from(stream, 'utf16le'), zeros(64))
/** The start of a ZIP file, with one stored entry. */
function zipEntry(name, data) {
  const header = joined('PK\x03\x04\x14', zeros(25))
  for (const at of [18, 22]) header.writeUInt32LE(data.length, at)
  header.writeUInt16LE(name.length, 26)
  return joined(header, name, data)
}

const CONTENT = {
  ...samples,
  docx: sample('text.docx'),
  xlsx: sample('sheet.xlsx'),
  webm: sample('sound.webm'),
  odt: zipEntry('mimetype', 'application/vnd.oasis.opendocument.text'),
  // Some programs write the list of content types last.
  longDocx: zipEntry('word/document.xml', zeros(100_000)),
  macros: zipEntry(
    '[Content_Types].xml',
    '<Override ContentType="application/vnd.ms-word.document.macroenabled.main+xml"/>',
  ),
  doc: oldOffice('WordDocument'),
  xls: oldOffice('Workbook'),
  locked: oldOffice('EncryptedPackage'),
  zerosAfterTag: joined(TAG, zeros(900), sample('sound.mp3')),
  zerosBeforeTag: joined(zeros(3), TAG, sample('sound.mp3')),
  tagAlone: joined(TAG, zeros(900), '<?php'),
  latePdf: joined('x'.repeat(1019), sample('page.pdf')),
  tooLatePdf: joined('x'.repeat(1024), sample('page.pdf')),
  pdfInProgram: joined(samples.EXE, sample('page.pdf')),
  aboutPdf: 'A file begins with %PDF-1.7.\n',
  noise: joined('\x01\x02\x03\x04\x05'),
  text: 'plain text\n',
  empty: '',
  php: '<?php echo 1;',
  svg: '<?xml version="1.0"?><svg/>',
  cars: 'BMW,3\nAudi,4\n',
  proverb: 'The free lunch is over.\n',
  utf32: Buffer.from('fffe00006100000062000000', 'hex'),
  longWav: Buffer.from('RF64\xff\xff\xff\xffWAVEds64\0\0', 'latin1'),
  utf16: Buffer.from('\ufeffname,size\r\n', 'utf16le'),
}

async function save(name, kind, options, type) {
  const store = memoryStore()
  const bytes = Buffer.from(CONTENT[kind])
  // A signature may arrive in pieces.
  const data = Readable.from([bytes.subarray(0, 1), bytes.subarray(1, 3), bytes.subarray(3)])
  const saved = await createNamer({ store, format: '%f', ...options }).save(name, data, { type })
  expect(store.files.get(saved.name).equals(bytes)).toBe(true)
  return saved.name
}

test.each([
  ['blob', 'PNG', 'text/html', 'blob.png'],
  ['scan', 'PDF', undefined, 'scan.pdf'],
  ['scan', 'TIFF', undefined, 'scan.tif'],
  ['take 1.2', 'MP3', undefined, 'take_1.2.mp3'],
  ['', 'MP4', undefined, 'file.mp4'],
  ['blob', 'text', 'text/csv; charset=utf-8', 'blob.csv'],
  ['', 'text', 'application/json', 'file.json'],
  ['blob', 'text', 'application/octet-stream', 'blob'],
  ['blob', 'EXE', undefined, 'blob'],
  ['Makefile', 'text', 'text/plain', 'Makefile'],
  ['cars', 'cars', undefined, 'cars'],
  ['notes', 'utf16', undefined, 'notes'],
  ['photo.jpg', 'PNG', 'image/png', 'photo.jpg'],
])('%j holding %s, declared as %s, is %s', async (name, kind, type, expected) => {
  expect(await save(name, kind, {}, type)).toBe(expected)
})

test.each([
  ...['a.png PNG', 'a.JPEG JPEG', 'a.jfif JPEG', 'a.heif HEIC', 'a.tiff TIFF', 'a.nef TIFF'],
  ...['a.docx ZIP', 'a.epub ZIP', 'a.docx OLD_OFFICE', 'a.xls OLD_OFFICE', 'a.tar.gz GZIP'],
  ...['a.mov MP4', 'a.mp4 MOV', 'a.m4a MP4', 'a.mp3 MP3', 'a.pdf PDF', 'a.exe EXE', 'a.dll EXE'],
  ...['a.srt utf32', 'a.wav longWav'],
  ...['a.txt text', 'a.txt empty', 'a.csv cars', 'a.md proverb', 'a.csv utf16', 'a.svg svg'],
  ...[
    'a.xml text',
    'a.mts text',
    'a.dat text',
    'a.sketch ZIP',
    'a.constructor text',
    'LICENSE text',
  ],
])('checkContent passes %s', async (pair) => {
  const [name, kind] = pair.split(' ')
  expect(await save(name, kind, { checkContent: true })).toBe(name)
})

test.each([
  ...['a.jpg php', 'a.png EXE', 'a.png empty', 'a.png svg', 'a.bmp cars', 'a.pdf PNG', 'a.jpg PDF'],
  ...[
    'a.docx text',
    'a.mp4 HEIC',
    'a.txt EXE',
    'a.csv ZIP',
    'a.json PNG',
    'a.svg PNG',
    'a.txt PDF',
  ],
])('checkContent refuses %s', async (pair) => {
  const refusal = withCode('ERR_CONTENT_MISMATCH', { status: 415 })
  await expect(save(...pair.split(' '), { checkContent: true })).rejects.toThrow(refusal)
})

test("a picture under another picture's extension gets its own, before allow judges it", async () => {
  expect(await save('a.jpg', 'WEBP', { checkContent: true })).toBe('a.webp')
  expect(await save('a.png', 'JPEG', { checkContent: true, allow: ['jpeg'] })).toBe('a.jpeg')
  await expect(save('a.jpg', 'PNG', { checkContent: true, allow: ['jpg'] })).rejects.toThrow(
    withCode('ERR_EXTENSION_NOT_ALLOWED'),
  )
})

test('an extension from the template or the declared type is checked too', async () => {
  const refusal = withCode('ERR_CONTENT_MISMATCH')
  await expect(save('a.txt', 'php', { checkContent: true, format: '%r.png' })).rejects.toThrow(
    refusal,
  )
  await expect(save('blob', 'php', { checkContent: true }, 'image/png')).rejects.toThrow(refusal)
})

test('a mismatch is refused from the first bytes, however many follow', async () => {
  let given = 0
  async function* endless() {
    for (; ; given += 16_384) yield Buffer.alloc(16_384, 'x')
  }
  const namer = createNamer({ store: memoryStore(), checkContent: true })
  await expect(namer.save('a.png', endless())).rejects.toThrow(withCode('ERR_CONTENT_MISMATCH'))
  expect(given).toBeLessThanOrEqual(65_536)
})

test.each(reported)('reported, $kind: $name', async (each) => {
  const file = each.sample ? sample(each.sample) : ''
  const bytes = joined(zeros(each.zeros ?? 0), each.text ?? '', file)
  const namer = createNamer({ store: memoryStore(), format: '%f', ...each.options })
  const saving = namer.save(each.name, bytes, { type: each.type })
  expect(
    await saving.then(
      ({ name }) => name,
      ({ code }) => code,
    ),
  ).toBe(each.expect ?? each.error)
})

const [MISMATCH, NOT_ALLOWED] = ['ERR_CONTENT_MISMATCH', 'ERR_EXTENSION_NOT_ALLOWED']
const outcome = (...given) => save(...given).catch(({ code }) => code)

test.each([
  ['a.wav', 'webm', 'a.webm'],
  ['a.flac', 'MP4', 'a.mp4'],
  ['a.mp4', 'MP3', 'a.mp3'],
  ['a.doc', 'docx', 'a.docx'],
  ['a.docx', 'xlsx', 'a.xlsx'],
  ['a.docx', 'odt', 'a.odt'],
  ['a.docx', 'doc', 'a.doc'],
  ['a.doc', 'xls', 'a.xls'],
  ['a.dotx', 'docx', 'a.dotx'],
  ['a.zip', 'docx', 'a.zip'],
  ['a.msi', 'doc', 'a.msi'],
  ['a.doc', 'macros', MISMATCH],
  ['a.doc', 'text', 'a.doc'],
  ['a.xls', 'utf16', 'a.xls'],
  ['a.xls', 'svg', 'a.xls'],
  ['a.xls', 'noise', MISMATCH],
  ['a.xls', 'EXE', MISMATCH],
  ...'docm dotx xltm xlsb pptm ppsx'.split(' ').map((ext) => [`a.${ext}`, 'locked', `a.${ext}`]),
  ['a.mp3', 'zerosAfterTag', 'a.mp3'],
  ['a.mp3', 'zerosBeforeTag', 'a.mp3'],
  ['a.mp3', 'tagAlone', MISMATCH],
  ['a.pdf', 'latePdf', 'a.pdf'],
  ['a.pdf', 'tooLatePdf', MISMATCH],
  ['a.pdf', 'pdfInProgram', MISMATCH],
  ['a.txt', 'aboutPdf', 'a.txt'],
  ['README', 'aboutPdf', 'README'],
])('with checkContent, %s holding %s gives %s', async (name, kind, expected) => {
  expect(await outcome(name, kind, { checkContent: true })).toBe(expected)
})

test.each([
  ['1', 'odt', undefined, undefined, '1.odt'],
  ['1', 'longDocx', undefined, undefined, '1.docx'],
  ['1', 'xls', 'application/msword', undefined, '1.xls'],
  ['1', 'locked', 'application/vnd.ms-excel', ['doc', 'xls'], '1.xls'],
  ['1', 'ZIP', 'application/zip', undefined, '1.zip'],
  ['1', 'ZIP', undefined, ['zip'], '1.zip'],
  ['1', 'EXE', 'image/png', undefined, '1'],
  ['1', 'cars', 'text/csv', [''], '1'],
  ['1', 'macros', undefined, undefined, '1'],
  ['1', 'macros', undefined, ['docm'], '1.docm'],
  ['1', 'svg', 'application/xml', undefined, '1'],
  ['1', 'JPEG', 'image/jpeg', ['jpeg'], '1.jpeg'],
  ['1', 'MP4', 'audio/mp4', undefined, '1.m4a'],
  ['1', 'webm', 'audio/webm', undefined, '1.webm'],
  ['blob', 'text', 'text/plain', undefined, 'blob.txt'],
  ['a.final', 'JPEG', undefined, ['jpeg'], 'a.final.jpeg'],
  ['a.final', 'text', 'application/pdf', ['pdf'], NOT_ALLOWED],
  ['a.final', 'ZIP', undefined, ['docx'], NOT_ALLOWED],
  ['a.final', 'EXE', undefined, ['exe'], NOT_ALLOWED],
  ['a.phtml', 'PNG', undefined, ['png'], NOT_ALLOWED],
  ['a.gif', 'PNG', undefined, ['png'], NOT_ALLOWED],
])(
  '%s holding %s, declared as %s, with allow %j, gives %s',
  async (name, kind, type, allow, expected) => {
    expect(await outcome(name, kind, { allow }, type)).toBe(expected)
  },
)

test('no declared type makes up an active extension', async () => {
  const active =
    /\.(php|x?html?|shtml|svgz?|[cm]?js|c?sh|pl|exe|msi|bat|com|dll|jar|apk|hta|lnk|xml)$/
  const names = await Promise.all(
    Object.keys(mimeTypes.extensions).map((type) => save('blob', 'text', {}, type)),
  )
  expect(names.filter((name) => active.test(name))).toEqual([])
  expect(new Set(names).size).toBeGreaterThan(500)
})
