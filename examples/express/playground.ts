import { createHash } from 'node:crypto'
import type { Request, Response } from 'express'
import { createNamer, memoryStore, NameclaimError } from 'nameclaim'
import { Refusal } from './errors.js'

const MAX_TEMPLATE_LENGTH = 200
const CANDIDATES = 3
const VALUES = { user: 'Zoë', id: 42, email: 'zoe+work@example.com', album: 'Summer 2026' }

/**
 * The names that three uploads in a row would get. They are claimed in a store of their own, in
 * memory, so a visitor's template never touches the files.
 */
export function preview(
  req: Request<object, object, Record<string, unknown> | undefined>,
  res: Response,
): void {
  const { template, name } = req.body ?? {}
  if (typeof template !== 'string' || template.length > MAX_TEMPLATE_LENGTH) {
    throw new Refusal(
      400,
      'BAD_PREVIEW',
      `Give a template of at most ${MAX_TEMPLATE_LENGTH} characters.`,
    )
  }
  const names: string[] = []
  try {
    const namer = createNamer({ format: template, store: memoryStore() })
    const time = Date.now()
    for (let upload = 0; upload < CANDIDATES; upload++) {
      // Each of them has other bytes.
      const digest = createHash('sha256').update(String(upload)).digest('hex')
      names.push(
        namer.sync(typeof name === 'string' ? name : undefined, { time, values: VALUES, digest }),
      )
    }
    res.json({ names })
  } catch (error) {
    if (!(error instanceof NameclaimError)) throw error
    // Here a bad template is the answer to the visitor's question, not a fault of the server.
    res.json({ names, problem: { message: error.message, index: error.index } })
  }
}
