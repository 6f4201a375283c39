import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { quote } from '../errors.js'
import { ifPresent } from '../fs/system.js'
import { isRecord } from '../option-checks.js'
import { ask, runAsync } from '../steps.js'
import { UsageError } from './output.js'
import { decodeText } from './text.js'

// The JSON files that the command keeps for a user: remembered sequences and configurations.

const KEY = /^(?![. -])[^\p{C}<>:"|?*/\\]{1,60}$/u

export function userFolder(variable: string, usual: string): string {
  // The XDG specification has a relative path ignored.
  const given = process.env[variable] ?? ''
  return path.join(path.isAbsolute(given) ? given : path.join(os.homedir(), usual), 'nameclaim')
}

export function fileFor(folder: string, key: string): string {
  if (KEY.test(key)) return path.join(folder, `${key}.json`)
  throw new UsageError(
    `${quote(key)} can't be a key. Use up to 60 letters, digits, dots, hyphens and underscores.`,
  )
}

/** `undefined` if there is no such file. */
export async function readObject(
  file: string,
  encoding?: string,
): Promise<Record<string, unknown> | undefined> {
  const bytes = await runAsync(ifPresent(ask(() => fs.promises.readFile(file))))
  if (!bytes) return undefined
  const content: unknown = JSON.parse(decodeText(bytes, encoding))
  if (isRecord(content)) return content
  throw new Error('It must hold one JSON object.')
}
