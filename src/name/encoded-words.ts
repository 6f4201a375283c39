// Mail's way to spell a header (RFC 2047), which .NET uses for file names too.
import { decode } from './encodings.js'

const WORD = String.raw`=\?([\w.:+-]{1,40})(?:\*[\w-]{1,20})?\?([bq])\?([ ->@-~]*)\?=`
const WORDS = new RegExp(WORD, 'gi')
/** The white space between two words is no part of the text. */
const RUN = new RegExp(String.raw`${WORD}(?:\s*${WORD})*`, 'gi')
/** A decoder is slow to make or to refuse, and a real name needs only a few. */
const MAX_DECODERS = 24
const BASE64 = /^[a-z\d+/]*={0,2}$/i

/** A run of words that can't all be decoded stays as it is. */
export function decodeWords(text: string): string {
  if (!text.includes('=?')) return text
  let decoders = 0
  const decodeSome: typeof decode = (bytes, charset) =>
    ++decoders > MAX_DECODERS ? undefined : decode(bytes, charset)
  return text.replace(RUN, (run) => decodeRun(run, decodeSome) ?? run)
}

function decodeRun(run: string, toText: typeof decode): string | undefined {
  const groups: { charset: string; words: Buffer[] }[] = []
  for (const [, label = '', encoding = '', payload = ''] of run.matchAll(WORDS)) {
    const bytes = encoding.toLowerCase() === 'b' ? fromBase64(payload) : fromQuoted(payload)
    if (!bytes) return undefined
    const [charset, last] = [label.toLowerCase(), groups.at(-1)]
    if (last?.charset === charset) last.words.push(bytes)
    else groups.push({ charset, words: [bytes] })
  }
  // Some senders cut a character between two words. ISO-2022-JP needs each word by itself.
  const texts = groups.flatMap(
    ({ charset, words }) =>
      toText(Buffer.concat(words), charset) ?? words.map((word) => toText(word, charset)),
  )
  return texts.includes(undefined) ? undefined : texts.join('')
}

function fromBase64(payload: string): Buffer | undefined {
  return BASE64.test(payload) ? Buffer.from(payload, 'base64') : undefined
}

function fromQuoted(payload: string): Buffer {
  const latin1 = payload.replace(/_|=([\da-f]{2})/gi, (_match, hex = '20') =>
    String.fromCharCode(parseInt(hex as string, 16)),
  )
  return Buffer.from(latin1, 'latin1')
}
