import type { Request, RequestHandler } from 'express'
import multer, { type Multer, type Options as MulterOptions } from 'multer'
import type { Search } from '../../claim/loop.js'
import { withStatus } from '../../errors.js'
import { PRIVATE_FOLDER } from '../../name/segments.js'
import type { NamerOptions } from '../../namer/options.js'
import type { Arrival, Intake, Stored } from '../../namer/saver.js'
import type { Namer } from '../../namer/types.js'
import { aBoolean, aFunction, anInteger, anObject, aString, either } from '../../option-checks.js'
import type { Staged } from '../../stores/contract.js'
import type { Form } from '../form.js'
import { inLanes } from '../in-lanes.js'
import type { Received } from '../upload.js'
import { asError, createEngine } from './engine.js'
import { fileInfo, type UploadedFile } from './file-info.js'
import { filesOf } from './request-files.js'
import { splitSettings, type ValuesOption } from './settings.js'

export type { UploadedFile } from './file-info.js'

/** multer's own options, less `storage` and `dest`, and `values`. */
export interface FormOptions extends Omit<MulterOptions, 'storage' | 'dest'>, ValuesOption {}

/** The options of {@link uploads}: a namer's, multer's, and `values`. */
export interface UploadsOptions extends NamerOptions, FormOptions {}

interface Waiting extends Received {
  arrival: Arrival
  staged: Staged
}

const FORM_IS_OVER = new Error('This file came after its form had been rejected.')

const PUBLISHED_AT_ONCE = 4

const MULTER_RULES = {
  limits: either(anObject, aFunction),
  fileFilter: aFunction,
  preservePath: aBoolean,
  defParamCharset: aString,
  defCharset: aString,
  highWaterMark: anInteger(0),
  fileHwm: anInteger(0),
  streamHandler: aFunction,
}

/**
 * multer's `single`, `array`, `fields`, `any` and `none`, naming the files once the whole form has
 * arrived. So `values` sees every field, and a form that fails publishes nothing.
 *
 * @example
 * const upload = uploads({ dir: 'uploads', format: '%{album}/%b_%r%e', values: (req) => req.body })
 * app.post('/photos', upload.array('photos'), (req, res) => res.json(req.files))
 */
export function uploads(options?: UploadsOptions | string): Multer
/** The same, around a namer that you already have. */
export function uploads(namer: Namer, options?: FormOptions): Multer
export function uploads(first: unknown = {}, second: FormOptions = {}): Multer {
  const [intake, { values, ...multerOptions }] = splitSettings(first, second, MULTER_RULES)
  let arrivals = 0

  // This answers as soon as a file is staged. Were it to wait for the end of the form, and multer to
  // reject a later part, each would wait for the other.
  const { storage, formOf } = createEngine<Waiting>(async (_req, file, body) => {
    const arrival = await intake.inspect(file.originalname, body, file.mimetype)
    intake.checkWithoutValues(arrival)
    const staged = await intake.store.stage(body, { deferred: true })
    // The key stands in until there is a name: by it, multer's copy of the file is recognised.
    // No store would accept it.
    const info = { key: `${PRIVATE_FOLDER}/${arrivals++}`, size: body.size }
    return { arrival, staged, info, undo: () => intake.discard(staged) }
  })

  async function finish(req: Request, parseError: unknown): Promise<void> {
    const form = formOf(req)
    try {
      if (parseError) throw withMulterStatus(asError(parseError))
      await publishAll(intake, form, req, values)
    } catch (error) {
      delete req.file
      if (req.files) req.files = Array.isArray(req.files) ? [] : {}
      throw error
    } finally {
      // What is abandoned is the staged bytes. A published file stays.
      await form.abandon(FORM_IS_OVER)
    }
  }

  function thenPublish(parse: RequestHandler): RequestHandler {
    return (req, res, next) => {
      void parse(req, res, (parseError?: unknown) => {
        finish(req, parseError).then(
          () => next(),
          (error: unknown) => next(asError(error)),
        )
      })
    }
  }

  // Otherwise multer would cut a name at a byte of Shift-JIS or GBK that looks like a backslash.
  const preservePath = multerOptions.preservePath ?? intake.template.reading.charset !== undefined
  const parser = multer({ ...multerOptions, preservePath, storage })
  return {
    single: (field) => thenPublish(parser.single(field)),
    array: (field, maxCount) => thenPublish(parser.array(field, maxCount)),
    fields: (fields) => thenPublish(parser.fields(fields)),
    any: () => thenPublish(parser.any()),
    none: () => thenPublish(parser.none()),
  }
}

/** Publishes every file of a form, or none. Every name is planned before the first file shows. */
async function publishAll(
  intake: Intake,
  form: Form<Waiting>,
  req: Request,
  values: ValuesOption['values'],
): Promise<void> {
  // Files that may want the same name share a lane, which keeps their numbers in form order.
  const lanes = new Map<string, { file: UploadedFile; search: Search; staged: Staged }[]>()
  for (const file of filesOf(req)) {
    const waiting = form.find(file)?.result
    if (!waiting) continue
    const search = intake.plan(waiting.arrival, { values: await values?.(req, file) })
    const series = (search.series ?? search.candidate(search.firstAttempt ?? 0) ?? '').toLowerCase()
    const lane = lanes.get(series) ?? []
    lane.push({ file, search, staged: waiting.staged })
    lanes.set(series, lane)
  }

  const published = new Map<UploadedFile, Stored>()
  try {
    await inLanes(lanes.values(), PUBLISHED_AT_ONCE, async ({ file, search, staged }) => {
      published.set(file, await intake.publish(staged, search))
    })
  } catch (error) {
    await Promise.allSettled([...published.values()].map(({ takeBack }) => takeBack()))
    throw error
  }
  // Only now, so that no name is handed out and then taken back.
  for (const [file, { saved }] of published)
    Object.assign(file, fileInfo(saved, intake.template.displayName(file.originalname)))
}

/** multer's refusals have no status, which a server would answer with 500. */
function withMulterStatus(error: Error): Error {
  if (!(error instanceof multer.MulterError)) return error
  return withStatus(error, /_(?:SIZE|COUNT|VALUE)$/.test(error.code) ? 413 : 400)
}
