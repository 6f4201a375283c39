// Some clients send a file with no name, and some send text with an empty one.
import { isUtf8 } from 'node:buffer'
import { ByteQueue } from '../../bytes/queue.js'
import { isBinaryType } from '../../content/check.js'
import { hasControlBytes, HEAD_LENGTH, opensLikeBinary } from '../../content/sniff.js'
import { isRecord } from '../../option-checks.js'
import type { PartHead } from './part-head.js'
import type { Part } from './parts.js'

export type Kind = 'file' | 'field' | 'blank'

/**
 * A part without a file name, which is opened once its first bytes show whether it is a file, a field
 * or blank. `isListed` says that `fileFields` lists its field.
 */
export function namelessPart(head: PartHead, isListed: boolean, open: (kind: Kind) => Part): Part {
  const { filename, type } = head
  const isFile = isListed || (type !== undefined && (filename === '' || isBinaryType(type)))
  // FilePond sends each file's metadata as plain JSON, in the file's own field.
  const mayBeMetadata = isListed && type === undefined && filename === undefined
  const start = new ByteQueue()
  let part: Part | undefined

  function decide(): Part {
    const bytes = start.drain()
    if (bytes.length === 0) part = open(filename === '' || (isFile && type) ? 'blank' : 'field')
    else if (mayBeMetadata && isJsonObject(bytes)) part = open('field')
    else part = open(isFile || looksBinary(bytes.subarray(0, HEAD_LENGTH), head) ? 'file' : 'field')
    part.write(bytes)
    return part
  }

  return {
    write(bytes) {
      if (part) part.write(bytes)
      else start.push(bytes)
      if (!part && start.size >= (isFile && !mayBeMetadata ? 1 : HEAD_LENGTH)) decide()
    },
    end: () => (part ?? decide()).end(),
  }
}

function isJsonObject(bytes: Buffer): boolean {
  try {
    return bytes.length < HEAD_LENGTH && isRecord(JSON.parse(bytes.toString()))
  } catch {
    return false
  }
}

function looksBinary(bytes: Buffer, { filename, type, charset }: PartHead): boolean {
  if (/^(?:utf-?16|unicode)/i.test(charset ?? '')) return false
  if (opensLikeBinary(bytes)) return true
  if (!hasControlBytes(bytes)) return false
  // A script can put any character into a field, but a browser then sends it as UTF-8 with no type.
  const mayBeBrowsers = filename === undefined && (type ?? 'text/').startsWith('text/')
  const isCut = bytes.length === HEAD_LENGTH
  return (
    !mayBeBrowsers ||
    ![0, 1, 2, 3].some(
      (back) => (back === 0 || isCut) && isUtf8(bytes.subarray(0, bytes.length - back)),
    )
  )
}
