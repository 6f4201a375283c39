import fs from 'node:fs'
import path from 'node:path'
import { ignoreError } from '../errors.js'
import { ask, quietly, runAsync } from '../steps.js'
import { createFile, linkFile } from './exclusive.js'
import type { FileOptions } from './options.js'
import { newToken, SILENCE_LIMIT } from './owner.js'
import { unlink } from './system.js'
import { writeAll } from './write-all.js'

const TEMPORARY_NAME = /^\.nameclaim-(.+)\.part$/

/** A complete file that has no final name yet. */
export interface Temporary {
  path: string
  size: number
}

const live = new Set<string>()
let heartbeat: NodeJS.Timeout | undefined

export function temporaryName(): string {
  return `.nameclaim-${newToken()}.part`
}

/** The name is random, so only another program's doing can cause this. */
export function temporaryNameTaken(): Error {
  return Object.assign(new Error('EEXIST: a temporary file already exists'), { code: 'EEXIST' })
}

/** Writes a hidden file in `folder`. If this fails, nothing is left. */
export async function writeTemporary(
  folder: string,
  bytes: AsyncIterable<Uint8Array>,
  options: FileOptions,
  name = temporaryName(),
): Promise<Temporary> {
  const temporary = { path: folder + path.sep + name, size: 0 }
  // Not a generator function: V8 is slow to collect one that is made for each upload, and all it holds.
  const write = async (fd: number): Promise<void> =>
    void (temporary.size = await writeAll(fd, bytes))
  keepAlive(temporary.path)
  try {
    if (await runAsync(createFile(temporary.path, options, (fd) => ask(() => write(fd)))))
      return temporary
    throw temporaryNameTaken()
  } catch (error) {
    live.delete(temporary.path)
    throw error
  }
}

/** Gives a file a second, hidden name in `folder`. */
export async function linkTemporary(
  folder: string,
  source: string,
  options: FileOptions,
): Promise<string> {
  const temporary = path.join(folder, temporaryName())
  if (!(await runAsync(linkFile(source, temporary, options)))) throw temporaryNameTaken()
  keepAlive(temporary)
  return temporary
}

/** Never fails: the work is done by now, and a sweep takes what can't be removed. */
export function removeTemporary(file: string): Promise<void> {
  live.delete(file)
  return runAsync(quietly(unlink(file)))
}

/** The token in a temporary file's name, or `undefined` for any other file. */
export function ownerOf(name: string): string | undefined {
  return TEMPORARY_NAME.exec(name)?.[1]
}

/** Shows sweeps on other machines that a stalled upload is still wanted. */
function keepAlive(file: string): void {
  live.add(file)
  heartbeat ??= setInterval(() => {
    const now = new Date()
    for (const each of live) fs.utimes(each, now, now, ignoreError)
    if (live.size > 0) return
    clearInterval(heartbeat)
    heartbeat = undefined
  }, SILENCE_LIMIT / 10).unref()
}
