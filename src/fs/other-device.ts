import fs from 'node:fs'
import path from 'node:path'
import { ignoreError } from '../errors.js'
import type { FileOptions } from './options.js'
import { readChunks } from './read.js'
import { removeTemporary, writeTemporary } from './temporary.js'

// A file can't be linked onto another device, so it is staged again beside its target. A note next
// to the first staged file says where, which saves a sweep from walking the whole store.

const noteOf = (staged: string): string => `${staged}.copy`

/** Gives the copy's path. */
export async function copyToDevice(
  staged: string,
  folder: string,
  options: FileOptions,
): Promise<string> {
  await fs.promises.writeFile(noteOf(staged), path.relative(path.dirname(staged), folder))
  return (await writeTemporary(folder, readChunks(staged), options, path.basename(staged))).path
}

export async function removeCopy(staged: string): Promise<void> {
  const folder = await fs.promises.readFile(noteOf(staged), 'utf8').catch(ignoreError)
  if (folder === undefined) return
  if (folder) await removeTemporary(path.resolve(staged, '..', folder, path.basename(staged)))
  await removeTemporary(noteOf(staged))
}
