// Which extensions may stand for which signatures.
import { fileType } from '#on-demand'
import { aliasesOf, typeOf } from '../name/extension.js'

const words = (text: string): string[] => text.split(' ')

/** Office files that are ZIP files. Those of one line differ only in what they are meant for. */
const OPEN_XML = [
  'docx docm dotx dotm',
  'xlsx xlsm xltx xltm',
  'pptx pptm potx potm ppsx ppsm',
  'vsdx',
]
const OPEN_DOCUMENT = ['odt ott', 'ods ots', 'odp otp', 'odg otg']
const OLD_OFFICE = ['doc dot', 'xls xlt', 'ppt pps pot']
const OFFICE = [...OPEN_XML, ...OPEN_DOCUMENT, ...OLD_OFFICE].map(words)

/** Containers of sound and video. Any extension of a line may name any file of that line. */
const RECORDINGS = [
  'mp4 m4a m4v mov m4b m4p qt 3gp 3g2 f4v f4a f4b f4p',
  'webm mkv weba mka',
  'ogg oga opus ogv ogx ogm spx',
  'mpg mpeg',
  'asf wmv wma',
  'aif aiff aifc',
  'mid midi',
].map(words)

/** Formats that share a container, and that their first bytes can't always tell apart. */
const CONTAINERS = [
  ...RECORDINGS,
  ...[
    `zip ${[...OPEN_XML, ...OPEN_DOCUMENT].join(' ')} epub jar apk xpi 3mf`,
    'mp3 mp2 mp1 aac',
    'tif tiff dng nef arw cr2',
    'jp2 jpx jpm j2c mj2',
    'ico cur',
    'ttf otf ttc',
    'gz tgz tar.gz',
    'ps eps',
    'deb ar',
  ].map(words),
]

/** Extensions whose files are often in a format of another name. */
const ALSO = new Map<string, string[]>([
  // Many programs export text or HTML under these, and Office opens it.
  ['doc', ['cfb', 'rtf', 'txt', 'xml']],
  ['xls', ['cfb', 'txt', 'xml']],
  ['ppt', ['cfb']],
  ['msi', ['cfb']],
  // Office puts a document that has a password in its older container.
  ...OPEN_XML.flatMap(words).map((ext): [string, string[]] => [ext, ['cfb']]),
  // Browsers and phones record in these, whatever the page calls the result.
  ['aac', ['m4a', 'mp4']],
  // An ID3 tag that is longer than the head hides what follows it.
  ['flac', ['mp3']],
])

/** file-type knows one format by each of these, but ordinary files of other kinds use them too. */
const AMBIGUOUS = new Set(words('dat sav dmg it mts stl pgp reg xml ics vcf vtt alias rm ace'))

const PICTURES = new Set(words('jpg png gif webp avif heic bmp tif ico jxl'))

const groupOf = (groups: string[][], extension: string): string[] | undefined =>
  groups.find((group) => group.includes(extension))

/** The files among which a wrong extension is an honest mistake. */
export function kindOf(extension: string): 'picture' | 'recording' | 'office' | undefined {
  if (aliasesOf(extension).some((alias) => PICTURES.has(alias))) return 'picture'
  if (groupOf(OFFICE, extension)) return 'office'
  const isRecording = groupOf(RECORDINGS, extension) ?? /^(?:audio|video)\//.test(typeOf(extension))
  return isRecording ? 'recording' : undefined
}

export function isSameOffice(one: string, other: string): boolean {
  return groupOf(OFFICE, one)?.includes(other) ?? false
}

/** The extensions that would truly name a file of this format, the best first. */
export function extensionsFor(format: string): string[] {
  const recording = groupOf(RECORDINGS, format)
  return recording ? [format, ...recording] : aliasesOf(format)
}

/** The signatures that an extension stands for, or none if its files needn't have one. */
export function signaturesOf(extension: string): string[] {
  if (AMBIGUOUS.has(extension)) return []
  const family = [...aliasesOf(extension), ...(groupOf(CONTAINERS, extension) ?? [])]
  const detectable = family.filter((member) => fileType().supportedExtensions.has(member))
  return [...detectable, ...(ALSO.get(extension) ?? [])]
}
