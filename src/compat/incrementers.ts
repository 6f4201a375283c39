import { aString, check } from '../option-checks.js'

/** Given a taken name and its extension, gives the name without its number, and the next name. */
export type Incrementer = (filename: string, extension: string) => [string, string]

/** Splits off a number that ends the name between these two marks. Without one, it is 0. */
function splitNumber(filename: string, before: string, after = ''): [stem: string, number: bigint] {
  const end = filename.length - after.length
  if (filename.endsWith(after)) {
    for (let start = end - 1; /\d/.test(filename.charAt(start)); start--) {
      if (!filename.endsWith(before, start)) continue
      return [filename.slice(0, start - before.length), BigInt(filename.slice(start, end))]
    }
  }
  return [filename, 0n]
}

export const parenthesesIncrementer: Incrementer = (filename, extension) => {
  const [stem, number] = splitNumber(filename, '(', ')')
  return [stem.trim() + extension, `${stem.trim()} (${number + 1n})${extension}`]
}

/** Counts after a separator: with `_`, `file_1.txt` and `file_2.txt`. */
export function separatorIncrementer(separator: string): Incrementer {
  check('The separator', separator, aString)
  return (filename, extension) => {
    const [stem, number] = splitNumber(filename, separator)
    return [stem + extension, `${stem.trim()}${separator}${number + 1n}${extension}`]
  }
}

/** Counts as the macOS Finder does: `file copy.txt`, `file copy 2.txt`. */
export const copyIncrementer: Incrementer = (filename, extension) => {
  const isFirstCopy = filename.endsWith(' copy')
  const [stem, number] = splitNumber(isFirstCopy ? `${filename} 1` : filename, ' copy ')
  const suffix = stem === filename ? '' : ` ${number + 1n}`
  return [stem + extension, `${stem} copy${suffix}${extension}`]
}
