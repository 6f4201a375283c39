import { typeOfExtension } from '../../name/media-type.js'
import type { BoundStore } from '../../stores/bound-store.js'
import type { Rereadable, Staged, StageOptions } from '../../stores/contract.js'
import type { Candidates } from '../candidates.js'
import type { CallOptions, NamerOptions } from '../options.js'
import type { Renderer } from '../renderer.js'
import type { Saved } from '../types.js'
import {
  discard,
  type Bytes,
  type Inspected,
  type Outcome,
  type Pending,
  type Ready,
  type Upload,
} from './destination.js'
import type { Judge } from './judge.js'
import { Preparation, withPrepared } from './prepare.js'
import { claimSet, savedOf, undoSet, type FileSet, type StagedFile } from './publish.js'
import { adviceOnChanged } from './siblings.js'

/** An upload and its siblings, from their staging until they are ready to be published. */
export class PendingSet implements Pending<Saved> {
  private readonly endings: string[]
  /** The original, and then a sibling for each ending. */
  private files: StagedFile[] = []
  /** Everything that must be discarded: the staged bytes of `files`, and any that `prepare` has replaced. */
  private readonly staged: Staged[] = []
  private readonly preparation: Preparation | undefined
  private options: StageOptions = {}
  /** The candidates, if they could be made before staging because nothing later can change them. */
  private early: Candidates | undefined

  constructor(
    private readonly namer: {
      renderer: Renderer
      store: BoundStore
      judge: Judge
      options: NamerOptions
    },
    private upload: Upload,
    private inspected: Inspected,
  ) {
    const prepare = upload.inspected ? undefined : namer.options.prepare
    this.endings = [...(upload.siblings?.keys() ?? [])]
    this.preparation = prepare && new Preparation(prepare, upload.body.failure)
  }

  async stage(call: CallOptions, form: object | undefined): Promise<void> {
    const { namer, preparation, inspected, endings } = this
    const { judge, renderer, store } = namer
    if (form ?? preparation) judge.checkWithoutValues(inspected, preparation !== undefined)
    else if (renderer.usesHash) judge.candidatesFor(inspected, call, endings)
    else this.early = judge.candidatesFor(inspected, call, endings)

    if (preparation && !this.upload.reread && !store.rereads)
      this.upload = preparation.throughLocalFile(this.upload)
    const inSet = endings.length > 0 || preparation !== undefined
    this.options = {
      deferred: inSet || !this.early,
      inSet,
      form,
      ...((store.needsSignal || this.upload.inPlace) && {
        signal: this.upload.body.failure.signal,
      }),
    }
    this.files = await this.stageAll([this.upload, ...(this.upload.siblings?.values() ?? [])])
  }

  displayName(): string {
    return this.inspected.displayName
  }

  rename(untrusted: string): void {
    this.inspected = this.namer.judge.rename(this.inspected, untrusted, this.upload.type)
  }

  async ready(call: CallOptions): Promise<Ready<Saved>> {
    const set = await this.setFor(call)
    async function publish(): Promise<Outcome<Saved>> {
      const slots = await claimSet(set)
      return { saved: savedOf(set, slots), undo: () => undoSet(set, slots) }
    }
    return { series: (set.candidates.series ?? set.candidates.first).toLowerCase(), publish }
  }

  async setFor(given: CallOptions): Promise<FileSet> {
    const { renderer, store, judge, options: hooks } = this.namer
    const { preparation } = this
    const { failure } = this.upload.body
    const call = preparation ? await failure.guard(() => this.prepare(preparation, given)) : given
    const { files, inspected, endings } = this
    const digest = renderer.algorithm && files[0]?.hashes?.digest(renderer.algorithm)
    const candidates = this.early ?? judge.candidatesFor(inspected, call, endings, digest)
    return {
      store,
      renderer,
      hooks,
      failure,
      files,
      candidates,
      displayName: inspected.displayName,
      signal: this.options.signal,
      isShared: renderer.usesHash,
      adviceOnSibling: renderer.usesHash ? adviceOnChanged : undefined,
    }
  }

  async discard(): Promise<void> {
    if (this.preparation) await this.preparation.discard()
    for (const staged of this.staged.splice(0)) await discard(staged)
  }

  /** Runs the `prepare` hook, and stages the bytes that it gives. */
  private async prepare(preparation: Preparation, given: CallOptions): Promise<CallOptions> {
    const { upload, inspected, endings, files } = this
    const { judge, renderer } = this.namer
    const { parts } = inspected
    const size = upload.size ?? upload.body.size
    const about = {
      displayName: judge.displayNameOf(inspected),
      type: typeOfExtension(parts.extension),
      size,
      values: (upload.allValues ?? given.values ?? {}) as Record<string, unknown>,
    }
    const reread = upload.reread ?? (files[0]?.staged as Rereadable).reread
    const prepared = await preparation.run(about, reread)

    const extension = prepared.extension?.replace(/^\.?(?=.)/, '.') ?? parts.extension
    // The signature is dropped, which skips the content check: these bytes or this extension are the app's.
    if (prepared.data ?? extension !== parts.extension)
      this.inspected = { parts: { ...parts, extension }, displayName: inspected.displayName }
    for (const [ending, { body }] of prepared.siblings) {
      if (!endings.includes(ending)) continue
      prepared.siblings.delete(ending)
      body.cancel()
    }
    endings.push(...prepared.siblings.keys())
    const call = withPrepared(given, prepared, renderer.valueKeys)
    judge.candidatesFor(this.inspected, call, endings)

    const { data, siblings } = upload.shelve?.(prepared) ?? prepared
    const staged = await this.stageAll([...(data ? [data] : []), ...siblings.values()])
    if (data) files[0] = staged.shift() as StagedFile
    files.push(...staged)
    return call
  }

  /** Stages all files at once, since one may be made from the stream of another. */
  private async stageAll(all: Bytes[]): Promise<StagedFile[]> {
    if (all.length === 1) return [await this.stageOne(all[0] as Bytes)]
    const { failure } = this.upload.body
    const files = await Promise.all(all.map((bytes) => this.stageOne(bytes).catch(failure.fail)))
    failure.throwIfFailed()
    return files as StagedFile[]
  }

  private async stageOne({ body, inPlace, modified }: Bytes): Promise<StagedFile> {
    const { renderer, store } = this.namer
    const hashes = renderer.newHashes()
    const uncopied = inPlace && (await inPlace())
    const options = modified === undefined ? this.options : { ...this.options, modified }
    const staged = uncopied ?? (await store.stage(hashes?.through(body) ?? body, options))
    this.staged.push(staged)
    if (uncopied) await hashes?.read(body)
    return { staged, hashes }
  }
}
