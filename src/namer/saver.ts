import { Hashes } from '../bytes/hashes.js'
import { claimName } from '../claim/loop.js'
import { checkContent } from '../content/check.js'
import { mayChange, withRealExtension } from '../content/extension.js'
import { kindOf } from '../content/families.js'
import { HEAD_LENGTH, sniff, type Signature } from '../content/sniff.js'
import { ignoreError } from '../errors.js'
import { extensionOf, lastPartOf } from '../name/extension.js'
import type { NameParts } from '../name/read.js'
import { fileOf } from '../name/segments.js'
import { runAsync } from '../steps.js'
import type { Staged, StageOptions, Store } from '../stores/contract.js'
import { endsInExtension } from '../template/traits.js'
import type { Destination, Incoming, Stored, Upload, Waiting } from './destination.js'
import type { CallOptions, NamerOptions } from './options.js'
import { Placement, type FileSet, type StagedFile } from './placement.js'
import type { Renderer } from './renderer.js'
import { planner, type Plan, type Planner } from './search.js'
import { Siblings } from './siblings.js'
import type { Saved } from './types.js'

/** What is known of an upload from its name and its first bytes. */
export interface Inspected {
  parts: NameParts
  displayName: string
  signature?: Signature | undefined
}

export type SetPlan = Plan & { siblings?: Siblings }
export type Publish = (set: FileSet, plan: Plan) => Promise<Stored<Saved>>

const NO_SIBLINGS = new Map<string, Incoming>()

/** The steps from an untrusted name and bytes to a stored file: inspect, plan, stage, publish. */
export class Saver implements Destination {
  private readonly planner: Planner

  constructor(
    readonly renderer: Renderer,
    readonly store: Store,
    readonly options: NamerOptions & { maxTries: number },
    readonly ownFolders: (name: string) => string,
  ) {
    this.planner = planner(renderer, options.maxTries, true)
  }

  /** All the steps in a row. If the upload fails at any point before the end, nothing is kept. */
  async save(
    upload: Upload,
    call: CallOptions = {},
    siblings = NO_SIBLINGS,
    publish = this.publish,
  ): Promise<Stored<Saved>> {
    const { failure } = upload.body
    const { usesHash } = this.renderer
    const inspected = await this.inspect(upload)
    const endings = [...siblings.keys()]
    // With `%x` this plan only refuses what it can. The real one needs the last byte.
    let plan = this.plan(inspected, call, undefined, endings)

    const inSet = endings.length > 0
    const files: StagedFile[] = []
    let stored: Stored<Saved>
    try {
      const options = { deferred: usesHash || inSet, inSet }
      // All at once, since one may be made from the stream of another.
      const stagings = [upload, ...siblings.values()].map((incoming, index) =>
        this.stage(incoming, options).then((file) => (files[index] = file), failure.fail),
      )
      for (const staging of stagings) await staging
      failure.throwIfFailed()
      if (usesHash) plan = this.plan(inspected, call, files[0], endings)
      const { displayName } = inspected
      stored = await publish({ files, siblings: plan.siblings, displayName, failure }, plan)
    } finally {
      for (const file of files as (StagedFile | undefined)[]) if (file) await discard(file.staged)
    }
    if (failure.happened) await stored.takeBack()
    failure.throwIfFailed()
    return stored
  }

  /** The steps of `save`, stopping before those that need the rest of the form. */
  async wait(upload: Upload, form: object): Promise<Waiting> {
    const inspected = await this.inspect(upload)
    this.checkWithoutValues(inspected)
    const file = await this.stage(upload, { deferred: true, form })
    const set = { files: [file], displayName: inspected.displayName, failure: upload.body.failure }
    return {
      displayName: set.displayName,
      plan: (values) => {
        const plan = this.plan(inspected, { values }, file)
        return {
          series: (plan.series ?? plan.first).toLowerCase(),
          publish: () => this.publish(set, plan),
        }
      },
      discard: () => discard(file.staged),
    }
  }

  /** Throws what is sure to be refused, whatever the bytes and the values turn out to be. */
  checkWithoutBytes(untrusted: unknown): void {
    const parts = this.renderer.read(untrusted)
    const mayBeCorrected = Boolean(this.options.checkContent && kindOf(lastPartOf(parts.extension)))
    if (!mayBeCorrected && !mayChange(parts, this.renderer.allow))
      this.checkWithoutValues({ parts, displayName: '' })
  }

  async inspect({ untrusted, body, type }: Upload): Promise<Inspected> {
    const { renderer } = this
    const { allow } = renderer
    const parts = renderer.read(untrusted)
    const { displayName } = parts
    if (!this.options.checkContent && !mayChange(parts, allow)) return { parts, displayName }
    const signature = await sniff(await body.peek(HEAD_LENGTH))
    return { parts: withRealExtension(parts, { signature, type, allow }), displayName, signature }
  }

  /** Throws if the upload can't be given a name. Until it is `staged`, its hash is made up. */
  plan(
    { parts, signature }: Inspected,
    given: CallOptions,
    staged?: StagedFile,
    endings?: string[],
  ): SetPlan {
    const { renderer } = this
    const digest = renderer.algorithm && staged?.hashes?.digest(renderer.algorithm)
    const call = renderer.usesHash
      ? { ...given, digest: digest ?? '0'.repeat(renderer.digestLength) }
      : given
    const plan = this.planner(parts, call)
    if (this.options.checkContent && signature) {
      checkContent(parts.extension, signature)
      // The template may have cut that extension, or put another in its place.
      checkContent(extensionOf(fileOf(plan.first)), signature)
    }
    if (!endings?.length) return plan
    const siblings = new Siblings(endings, plan.first, parts, renderer)
    return { ...this.planner(parts, call, siblings.reserve), siblings }
  }

  /** Throws what `plan` is sure to throw, whatever the values turn out to be. */
  checkWithoutValues(inspected: Inspected): void {
    const { valueKeys, tokens } = this.renderer
    const valuesCanMatter =
      valueKeys.length > 0 && !(inspected.parts.extension && endsInExtension(tokens))
    if (valuesCanMatter) return
    this.plan(inspected, { values: Object.fromEntries(valueKeys.map((key) => [key, 0])) })
  }

  async stage({ body, inPlace }: Incoming, options: StageOptions): Promise<StagedFile> {
    const { algorithm, usesHash } = this.renderer
    // Only SHA-256 is trusted to say that two files are the same.
    const hashes = algorithm && new Hashes(usesHash ? [algorithm, 'sha256'] : [algorithm])
    const staged = inPlace && (await inPlace())
    if (!staged)
      return { staged: await this.store.stage(hashes?.through(body) ?? body, options), hashes }
    await hashes?.read(body).catch(body.failure.fail)
    return { staged, hashes }
  }

  readonly publish: Publish = async (set, plan) => {
    const placement = new Placement(this, set)
    const name = await runAsync(claimName(plan, placement))
    const displayName = set.displayName || fileOf(name)
    return { saved: placement.saved(), displayName, takeBack: () => placement.takeBack() }
  }
}

/** Never fails: the outcome is settled by now, and a sweep takes what is left. */
export function discard(staged: Staged): Promise<void> {
  return Promise.resolve(staged.discard()).catch(ignoreError)
}
