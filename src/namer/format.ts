import { checkName, readText } from '../name/read.js'
import type { Values } from '../name/values.js'
import { anInteger, aString, check, checkOptions } from '../option-checks.js'
import { DEFAULT_RANDOM_LENGTH, randomMixedCase } from '../random.js'
import { CALL_RULES, NAMER_RULES, type RenderOptions, type SlugOptions } from './options.js'
import { Renderer } from './renderer.js'

/** The options of {@link format}. */
export interface FormatOptions extends RenderOptions {
  /** The values for `%{key}`. */
  values?: Values | undefined
  /** The content's hash in hex, for `%x`. */
  digest?: string | undefined
}

// A namer's other options are accepted, so that one object can serve both.
const FORMAT_RULES = { ...NAMER_RULES, values: CALL_RULES.values, digest: CALL_RULES.digest }
const MAX_RANDOM_LENGTH = 65_536

/**
 * Renders a template once, and claims nothing. For many names, `namer.preview` is faster.
 *
 * @example
 * format('%b%[-%i%]%e', 'Café menu.pdf', 2) // 'Cafe_menu-2.pdf'
 */
export function format(
  template: string,
  name?: string,
  iteration?: number,
  time?: Date | number,
  options: FormatOptions = {},
): string {
  check('The template', template, aString)
  checkOptions(options, FORMAT_RULES)
  const call = { iteration, time, values: options.values, digest: options.digest }
  checkOptions(call, CALL_RULES)
  return new Renderer(template, options).preview(name, call)
}

/**
 * Cleans one piece of text into one safe segment of a name.
 *
 * @example
 * slug('Straße über Łódź') // 'Strasse_uber_Lodz'
 */
export function slug(text: string, options: SlugOptions = {}): string {
  checkOptions(options, FORMAT_RULES)
  const { lowercase, unicode, locale, separator, fallback } = options
  const style = { lowercase, unicode, locale, separator, fallback }
  // The text is treated as a base name, so it is shortened to fit. The extension is never shown. It is
  // an active one, so that the renderer doesn't defuse the end of the text.
  const parts = { folders: [], base: readText(checkName(text)), extension: '.exe' }
  const renderer = new Renderer('%b', style)
  return renderer.render(renderer.clean(parts, {}), 0, 0)
}

/** Random letters and digits from a secure source, as `%r` gives them. */
export function random(length: number = DEFAULT_RANDOM_LENGTH): string {
  check('The length', length, anInteger(0, MAX_RANDOM_LENGTH))
  return randomMixedCase(length)
}
