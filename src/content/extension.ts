import { mimeTypes } from '#on-demand'
import { isActive } from '../name/active.js'
import type { AllowList } from '../name/allow.js'
import { aliasesOf, isWellKnown, lastPartOf, typeOf } from '../name/extension.js'
import type { NameParts } from '../name/read.js'
import { matches } from './check.js'
import { extensionsFor, isSameOffice, kindOf, signaturesOf } from './families.js'
import { TEXT_SIGNATURES, type Signature } from './sniff.js'

/** What is known of a file beside its name. */
interface Evidence {
  signature: Signature
  /** As the sender declared it. */
  type: string | undefined
  allow: AllowList | undefined
}

/** Where the first extension in mime-types is not the one that people know. */
const USUAL = new Map(
  Object.entries({ mpga: 'mp3', qt: 'mov', adts: 'aac', oga: 'ogg', weba: 'webm', bin: '' }),
)
/** Not active as such, but scripts and macros run from these. */
const MAY_HOLD_CODE =
  /^(?:xml|xsd|xslt?|xul|rss|atom|rdf|mathml|mml|eml|md[be]|(?:do[ct]|xl[ast]|pp[ast]|pot|sld)m|xlsb)$/

const isInactive = (bare: string): boolean => !isActive(`.${bare}`)
const allowedOf = (bare: string[], allow: AllowList | undefined): string[] =>
  bare.filter((each) => allow?.accepts(`a.${each}`))

/** Whether the bytes can change this name's extension, even where they aren't checked. */
export function mayChange({ extension }: NameParts, allow: AllowList | undefined): boolean {
  if (extension === '') return true
  if (!allow || allow.accepts(`a${extension}`) || isActive(extension)) return false
  return !isWellKnown(extension) && signaturesOf(lastPartOf(extension)).length === 0
}

/** Gives a name the extension that it lacks, or its own in place of a sibling's. */
export function withRealExtension(parts: NameParts, evidence: Evidence): NameParts {
  const { base, extension } = parts
  const isAdded = mayChange(parts, evidence.allow)
  const real = isAdded ? addition(parts, evidence) : correction(lastPartOf(extension), evidence)
  if (!real) return parts
  return { ...parts, base: isAdded ? base + extension : base, extension: `.${real}` }
}

function correction(claimed: string, evidence: Evidence): string | undefined {
  const { signature } = evidence
  const [format, kind] = [formatOf(signature), kindOf(claimed)]
  if (!kind || kind !== kindOf(format)) return undefined
  const isRight = kind === 'office' ? isSameOffice(claimed, format) : matches(claimed, signature)
  return isRight ? undefined : choose(extensionsFor(format), evidence)
}

function addition({ base, extension }: NameParts, evidence: Evidence): string | undefined {
  const { signature, allow } = evidence
  const format = formatOf(signature)
  const fitting = [format, signature.likely].flatMap((each) =>
    each && each !== 'txt' ? extensionsFor(each) : [],
  )
  const allowed = allowedOf(fitting, allow)
  // What looked harmless doesn't turn active, even if that is allowed.
  if (extension) return choose(allowed.filter(isInactive), evidence)

  const isMedia = format === 'pdf' || /^(?:image|audio|video)\//.test(typeOf(format))
  if (isMedia || kindOf(format) === 'recording') return choose(fitting, evidence)
  const guesses = kindOf(format) === 'office' ? fitting : declaredFor(base, evidence)
  // A guess may not get a file refused that passes without it.
  const choices = allow?.accepts('a') ? allowedOf(guesses, allow) : [...guesses, ...allowed]
  return choose(choices, evidence)
}

/** An Office container counts as the document that is in it. */
function formatOf({ ext, likely }: Signature): string {
  return likely !== undefined && kindOf(likely) === 'office' ? likely : ext
}

/** A browser calls a nameless file `blob`. Any other name may be meant to have no extension. */
function declaredFor(base: string, { type, signature }: Evidence): string[] {
  const declared = extensionOfType(type)
  if (declared === '') return []
  if (base === 'blob' || base === '') return aliasesOf(declared)
  const isUnsure = signature.ext === '' || TEXT_SIGNATURES.has(signature.ext)
  return declared !== 'txt' && (isUnsure || matches(declared, signature)) ? aliasesOf(declared) : []
}

function extensionOfType(type: string | undefined): string {
  const first = mimeTypes().extension(type ?? '') || ''
  return USUAL.get(first) ?? first
}

/** Of extensions that all fit, the one that `allow` prefers, and then the declared type. */
function choose(fitting: string[], { type, allow }: Evidence): string | undefined {
  const allowed = allowedOf(fitting, allow)
  const harmless = fitting.filter((each) => isInactive(each) && !MAY_HOLD_CODE.test(each))
  const choices = allowed.length > 0 ? allowed : harmless
  const declared = aliasesOf(extensionOfType(type))[0]
  return choices.find((each) => each === declared) ?? choices[0]
}
