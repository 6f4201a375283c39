import { quote } from '../errors.js'

/** Warns the app of a file that a failed upload couldn't take back. The upload's caller may be long gone. */
export function warnOfLeftFile(
  file: { name: string; fingerprint?: string | undefined },
  cause: unknown,
): void {
  const message = `An upload could not be undone, so the file ${quote(file.name)} may be left.`
  const details = { name: 'NameclaimWarning', code: 'NAMECLAIM_FILE_LEFT', file }
  process.emitWarning(Object.assign(new Error(message, { cause }), details))
}
