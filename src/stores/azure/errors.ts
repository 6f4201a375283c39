interface AzureError {
  statusCode?: number
  code?: string
  details?: { errorCode?: string }
}

const ADVICE: Record<number, string> = {
  403: ' Access is denied. Check the credentials, and that they have the role Storage Blob Data Contributor.',
  404: ' Check that the container exists.',
}

export function hasStatus(error: unknown, status: number): boolean {
  return (error as AzureError | undefined)?.statusCode === status
}

/** The answer to a HEAD has no body, and gives its code in a header. */
export function codeOf(error: unknown): string | undefined {
  const { code, details } = (error ?? {}) as AzureError
  return code ?? details?.errorCode
}

/** Whether the blob is missing. A missing container doesn't count: that is a fault, not a free name. */
export function isMissing(error: unknown): boolean {
  return hasStatus(error, 404) && codeOf(error) !== 'ContainerNotFound'
}

/** Whether the blob that a request's condition names is gone. A lease gives a 412 too, and doesn't count. */
export function isReplaced(error: unknown): boolean {
  return isMissing(error) || (hasStatus(error, 412) && codeOf(error) === 'ConditionNotMet')
}

/** Throws the SDK's error again, and gives it a message if the server sent none. */
export function explain(error: unknown): never {
  const { statusCode: status, message } = error as AzureError & Error
  if (status === undefined || message) throw error
  const code = codeOf(error)
  throw Object.assign(error as Error, {
    code,
    message: `Azure answered ${status}${code ? ` (${code})` : ''}.${ADVICE[status] ?? ''}`,
  })
}
