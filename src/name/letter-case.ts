export type InCase = (text: string) => string

export const keepCase: InCase = (text) => text

/** Turkish, Azerbaijani and Lithuanian have a lower case of their own. */
export function letterCase(lowercase: boolean, locale?: string): InCase {
  if (!lowercase) return keepCase
  return (text) => (locale === undefined ? text.toLowerCase() : text.toLocaleLowerCase(locale))
}
