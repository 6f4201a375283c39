import { quote } from '../errors.js'

/** Warns the app of a file that should have been deleted and may be left. The caller may be long gone. */
export function warnOfLeftFile(
  file: { name: string; fingerprint?: string | undefined },
  cause: unknown,
  problem = 'An upload could not be undone',
): void {
  const message = `${problem}, so the file ${quote(file.name)} may be left.`
  const details = { name: 'NameclaimWarning', code: 'NAMECLAIM_FILE_LEFT', file }
  process.emitWarning(Object.assign(new Error(message, { cause }), details))
}
