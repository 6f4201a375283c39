import { escapeUnprintable, NameclaimError } from '../../errors.js'
import { CONDITION_CURE } from '../object/probe.js'

const ADVICE: Record<number, string> = {
  403: ' Access is denied. Check the credentials and their permissions. Even a test of a key takes s3:GetObject and s3:ListBucket.',
  404: ' Check that the bucket exists.',
}

const CHECKSUM_CURE = "Give the S3Client requestChecksumCalculation: 'WHEN_REQUIRED'."

/** What the SDK knows of the exchange that an error came from. A network error has no status. */
export function responseOf(error: unknown): { httpStatusCode?: number; attempts?: number } {
  return (error as { $metadata?: object } | undefined)?.$metadata ?? {}
}

/**
 * A completion or a copy can answer 200, and then fail in its body. The SDK shows that as a 503, and
 * its release 3.700 as a 400.
 */
const LATE_STATUSES = new Map([
  ['AccessDenied', 403],
  ['ConditionalRequestConflict', 409],
  ['NoSuchUpload', 404],
  ['PreconditionFailed', 412],
])

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  const { httpStatusCode: status = 0 } = responseOf(error)
  const late =
    status === 503 || status === 400 ? LATE_STATUSES.get((error as Error).name) : undefined
  return statuses.includes(late ?? status)
}

/**
 * Throws the SDK's error again. If the server sent no message, a plain one replaces the SDK's "UnknownError".
 */
export function explain(error: unknown): never {
  const status = responseOf(error).httpStatusCode
  if (status === undefined) throw error
  const { name, message } = error as Error
  if (/^Unknown(?:Error)?$|^$/.test(message)) {
    const cause = name.startsWith('Unknown') ? '' : ` (${name})`
    const advice = ADVICE[status] ?? ''
    Object.assign(error as Error, { message: `The S3 server answered ${status}${cause}.${advice}` })
  }
  throw status === 501 ? notImplemented(error as Error) : error
}

/** The error for a 501. Its advice is specific if the server names the header that it doesn't support. */
function notImplemented(cause: Error & { Header?: string }): NameclaimError {
  const words = escapeUnprintable(cause.message + (cause.Header ? ` (${cause.Header})` : ''))
  let cure = `${CHECKSUM_CURE} If that doesn't help, remove "params", or else: ${CONDITION_CURE}`
  if (/checksum|trailer|chunked/i.test(words)) cure = CHECKSUM_CURE
  else if (/if-none-match|conditional/i.test(words)) cure = CONDITION_CURE
  const message = `This S3 server lacks something that a request needs: "${words}". ${cure}`
  return new NameclaimError('ERR_STORE_UNSAFE', message, { cause })
}

/** Whether R2's bucket lock has refused to replace or delete an object. It comes before any condition. */
export function isLocked(error: unknown): boolean {
  return (error as Error | undefined)?.name === 'ObjectLockedByBucketPolicy'
}

/** Whether a request of a multipart upload failed because that upload has been aborted. */
export function isUploadGone(error: unknown): boolean {
  return hasStatus(error, 404) && (error as Error).name !== 'NoSuchBucket'
}

export function uploadGone(cause: unknown): NameclaimError {
  const message =
    'The upload was ended by a sweep or a lifecycle rule, which took it for abandoned. Send the file again.'
  return new NameclaimError('ERR_NAME_TAKEN', message, { cause })
}

/** The result of a request, or `undefined` if what it asks for is not there. */
export async function unlessMissing<Result>(request: Promise<Result>): Promise<Result | undefined> {
  try {
    return await request
  } catch (error) {
    return hasStatus(error, 404) ? undefined : explain(error)
  }
}
