import type { Body } from '../bytes/body.js'
import { claimName, type Search } from '../claim/loop.js'
import { checkContent } from '../content/check.js'
import { mayChange, withRealExtension } from '../content/extension.js'
import { HEAD_LENGTH, sniff, type Signature } from '../content/sniff.js'
import { ignoreError } from '../errors.js'
import { extensionOf } from '../name/extension.js'
import type { NameParts } from '../name/read.js'
import { fileOf } from '../name/segments.js'
import { runAsync } from '../steps.js'
import type { Published, Staged, Store } from '../stores/contract.js'
import { endsInExtension } from '../template/traits.js'
import { publishTarget } from './claim-target.js'
import type { CallOptions, NamerOptions } from './options.js'
import type { Renderer } from './renderer.js'
import { planner, type Plan, type Planner } from './search.js'

/** A stored file. */
export interface Saved extends Published {
  /** Its name: relative to the store, with `/` between folders. */
  name: string
}

/** A stored file, and the way to take it back. */
export interface Stored {
  saved: Saved
  takeBack: () => Promise<void>
}

/** What is known of an upload from its name and its first bytes. */
export interface Inspected {
  parts: NameParts
  signature?: Signature | undefined
}

/** The steps from an untrusted name and bytes to a stored file: inspect, plan, stage, publish. */
export class Saver {
  private readonly planner: Planner

  constructor(
    readonly renderer: Renderer,
    readonly store: Store,
    private readonly options: NamerOptions & { maxTries: number },
    private readonly ownFolders: (name: string) => string,
  ) {
    this.planner = planner(renderer, options.maxTries, true)
  }

  /** All the steps in a row. If the upload fails at any point before the end, nothing is kept. */
  async save(
    untrusted: unknown,
    body: Body,
    type?: string,
    call: CallOptions = {},
  ): Promise<Stored> {
    const search = this.plan(await this.inspect(untrusted, body, type), call)
    const staged = await this.store.stage(body)
    let stored: Stored
    try {
      body.failure.throwIfFailed()
      stored = await this.publish(staged, search)
    } finally {
      await this.discard(staged)
    }
    if (body.failure.happened) await stored.takeBack()
    body.failure.throwIfFailed()
    return stored
  }

  async inspect(untrusted: unknown, body: Body, type: string | undefined): Promise<Inspected> {
    const given = this.renderer.read(untrusted)
    const { allow } = this.renderer
    const corrects = Boolean(this.options.checkContent)
    if (!corrects && !mayChange(given, allow)) return { parts: given }
    const signature = await sniff(await body.peek(HEAD_LENGTH))
    return { parts: withRealExtension(given, { signature, type, allow }), signature }
  }

  /** Throws if the upload can't be given a name. */
  plan({ parts, signature }: Inspected, call: CallOptions): Plan {
    const search = this.planner(parts, call)
    if (this.options.checkContent && signature) {
      checkContent(parts.extension, signature)
      // The template may have cut that extension, or put another in its place.
      checkContent(extensionOf(fileOf(search.first)), signature)
    }
    return search
  }

  /** Throws what `plan` is sure to throw, whatever the values turn out to be. */
  checkWithoutValues(inspected: Inspected): void {
    const { valueKeys, tokens } = this.renderer
    const valuesCanMatter =
      valueKeys.length > 0 && !(inspected.parts.extension && endsInExtension(tokens))
    if (valuesCanMatter) return
    this.plan(inspected, { values: Object.fromEntries(valueKeys.map((key) => [key, 0])) })
  }

  async publish(staged: Staged, search: Search): Promise<Stored> {
    let published: Published | undefined
    const target = publishTarget(this.store, this.options, async (name) => {
      published = await staged.publish(name, this.ownFolders(name))
      return Boolean(published)
    })
    const name = await runAsync(claimName(search, target))
    const takeBack = async (): Promise<void> =>
      this.store.release(name, this.ownFolders(name), published)
    return { saved: { name, size: 0, ...published }, takeBack }
  }

  /** Never fails: the outcome is settled by now, and a sweep takes what is left. */
  discard(staged: Staged): Promise<void> {
    return Promise.resolve(staged.discard()).catch(ignoreError)
  }
}
