/** Passes the bytes on, and throws if there are more or fewer than `size`. */
export async function* counted(
  size: number,
  bytes: AsyncIterable<Uint8Array>,
): AsyncIterable<Uint8Array> {
  let given = 0
  for await (const chunk of bytes) {
    if ((given += chunk.length) > size) break
    yield chunk
  }
  if (given !== size) throw wrongLength(given, size)
}

export function wrongLength(given: number, size: number): Error {
  const problem = given < size ? `only ${given}` : 'more'
  const error = new Error(`The store was to give ${size} bytes, and gave ${problem}.`)
  return Object.assign(error, { code: 'EIO' })
}
