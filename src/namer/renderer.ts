import { AllowList } from '../name/allow.js'
import { CleanName, valueText, type Values } from '../name/clean-name.js'
import { displayName, readName, type NameParts, type ReadSettings } from '../name/read.js'
import type { NameSource } from '../name/source.js'
import { createStyle, type Style } from '../name/style.js'
import { optionError } from '../option-checks.js'
import type { RenderName } from '../template/fit.js'
import { parse } from '../template/parse.js'
import { compileSafely } from '../template/safe-render.js'
import type { Token } from '../template/tokens.js'
import { usesName, valueKeys } from '../template/traits.js'
import type { CallOptions, RenderOptions, SlugOptions } from './options.js'

export const DEFAULT_MAX_BYTES = 1024

/** A template, compiled once with its options. It renders names and claims none. */
export class Renderer {
  readonly tokens: readonly Token[]
  readonly usesName: boolean
  readonly valueKeys: readonly string[]
  readonly style: Style
  readonly allow: AllowList | undefined
  readonly reading: ReadSettings
  private readonly renderName: RenderName

  constructor(format: string, options: RenderOptions, onDisk = false) {
    this.tokens = parse(format)
    this.usesName = usesName(this.tokens)
    this.valueKeys = valueKeys(this.tokens)
    this.style = styleOf(options)
    this.allow = options.allow && new AllowList(options.allow)
    this.reading = { charset: options.charset, listed: this.allow?.endings }
    this.renderName = compileSafely(this.tokens, this.style, {
      timeZone: timeZoneOf(options),
      lowercase: this.style.lowercase,
      onDisk,
      start: options.start ?? 1,
      maxBytes: options.maxBytes ?? DEFAULT_MAX_BYTES,
    })
  }

  read(untrusted: unknown): NameParts {
    return readName(this.usesName ? untrusted : (untrusted ?? ''), this.reading)
  }

  displayName(untrusted: string): string {
    return displayName(untrusted, this.reading)
  }

  clean(parts: NameParts, values: Values | undefined): NameSource {
    // A value that only a collision group uses must not go missing only on a collision.
    for (const key of this.valueKeys) valueText(values, key)
    return new CleanName(parts, this.style, values)
  }

  render(name: NameSource, attempt: number, time: number): string {
    const rendered = this.renderName(name, attempt, time)
    return this.allow ? this.allow.check(rendered) : rendered
  }

  preview(untrusted: unknown, call: CallOptions): string {
    const name = this.clean(this.read(untrusted), call.values)
    return this.render(name, call.iteration ?? 0, timeOf(call))
  }
}

function styleOf(options: SlugOptions): Style {
  const { lowercase = false, unicode = false, locale, separator = '_', fallback = 'file' } = options
  return createStyle({ lowercase, unicode, locale, separator }, fallback)
}

export function timeOf({ time }: CallOptions): number {
  return time === undefined ? Date.now() : Number(time)
}

function timeZoneOf({ UTC, timeZone }: RenderOptions): string | undefined {
  if (!UTC) return timeZone
  if (timeZone === undefined || timeZone === 'UTC') return 'UTC'
  throw optionError('Options "UTC" and "timeZone" contradict each other. Give one of them.')
}
