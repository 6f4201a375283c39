// System calls as steps. Callback `fs` is used because a `FileHandle` costs more than a claim does.
import fs from 'node:fs'
import { dirname, join } from 'node:path'
import { hasCode } from '../errors.js'
import { call, type Steps } from '../steps.js'

/** How a file system says that it lacks a call. */
export const UNSUPPORTED = ['EINVAL', 'ENOTSUP', 'EOPNOTSUPP', 'ENOSYS']

export function promised<Result = void>(
  start: (done: (error: Error | null, result?: Result) => void) => void,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    start((error, result) => {
      if (error) reject(error)
      else resolve(result as Result)
    })
  })
}

export function open(path: string, flags: string, mode?: number): Steps<number> {
  return call(
    () => fs.openSync(path, flags, mode),
    (done) => fs.open(path, flags, mode, done),
  )
}

export function close(fd: number): Steps<void> {
  return call(
    () => fs.closeSync(fd),
    (done) => fs.close(fd, done),
  )
}

export function fsync(fd: number): Steps<void> {
  return call(
    () => fs.fsyncSync(fd),
    (done) => fs.fsync(fd, done),
  )
}

export function chmod(path: string, mode: number): Steps<void> {
  return call(
    () => fs.chmodSync(path, mode),
    (done) => fs.chmod(path, mode, done),
  )
}

export function fchmod(fd: number, mode: number): Steps<void> {
  return call(
    () => fs.fchmodSync(fd, mode),
    (done) => fs.fchmod(fd, mode, done),
  )
}

export function mkdir(path: string, mode?: number): Steps<void> {
  return call(
    () => fs.mkdirSync(path, mode),
    (done) => fs.mkdir(path, mode, done),
  )
}

export function link(from: string, to: string): Steps<void> {
  return call(
    () => fs.linkSync(from, to),
    (done) => fs.link(from, to, done),
  )
}

export function rename(from: string, to: string): Steps<void> {
  return call(
    () => fs.renameSync(from, to),
    (done) => fs.rename(from, to, done),
  )
}

export function unlink(path: string): Steps<void> {
  return call(
    () => fs.unlinkSync(path),
    (done) => fs.unlink(path, done),
  )
}

export function lstat(path: string): Steps<fs.Stats> {
  return call(
    () => fs.lstatSync(path),
    (done) => fs.lstat(path, done),
  )
}

export function fstat(fd: number): Steps<fs.Stats> {
  return call(
    () => fs.fstatSync(fd),
    (done) => fs.fstat(fd, done),
  )
}

export function realpath(path: string): Steps<string> {
  return call(
    () => fs.realpathSync.native(path),
    (done) => fs.realpath.native(path, done),
  )
}

export function readdir(path: string): Steps<fs.Dirent[]> {
  return call(
    () => fs.readdirSync(path, { withFileTypes: true }),
    (done) => fs.readdir(path, { withFileTypes: true }, done),
  )
}

/** The result of a call, or `undefined` if its path doesn't exist. */
export function* ifPresent<Result>(steps: Steps<Result>): Steps<Result | undefined> {
  try {
    return yield* steps
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) return undefined
    throw error
  }
}

/** A folder that doesn't exist has no entries. */
export function* entriesOf(folder: string): Steps<fs.Dirent[]> {
  return (yield* ifPresent(readdir(folder))) ?? []
}

/** A symlink counts, even a dangling one. */
export function* exists(path: string): Steps<boolean> {
  try {
    return (yield* ifPresent(lstat(path))) !== undefined
  } catch (error) {
    if (yield* isBeingDeleted(path, error)) return true
    throw error
  }
}

/** Windows keeps a deleted name until its last handle is closed, and answers `EPERM` for it. */
export function mayBeDeleting(error: unknown): boolean {
  return process.platform === 'win32' && hasCode(error, 'EPERM')
}

/** Whether that is why looking at a path failed. A folder that is closed to us refuses every name. */
export function* isBeingDeleted(path: string, error: unknown): Steps<boolean> {
  if (!mayBeDeleting(error)) return false
  yield* ifPresent(lstat(join(dirname(path), '.nameclaim-absent')))
  return true
}

/** Does some work, and undoes what came before it if that fails. The first error is the one thrown. */
export function* orUndo<Result>(work: Steps<Result>, undo: () => Steps<unknown>): Steps<Result> {
  try {
    return yield* work
  } catch (error) {
    yield* quietly(undo())
    throw error
  }
}

/** For cleaning up after a failure: the caller needs the cause, not a consequence of it. */
export function* quietly(cleanUp: Steps<unknown>): Steps<void> {
  try {
    yield* cleanUp
  } catch {
    return
  }
}
