import fs from 'node:fs'
import { Body } from '../bytes/body.js'
import { Failure } from '../bytes/failure.js'
import { fileTooLarge, ignoreError } from '../errors.js'
import { chunksOf, openRegular } from '../fs/read.js'
import { aPath, check, optionError } from '../option-checks.js'
import type { Incoming } from './destination.js'
import { SAVE_RULES } from './options.js'
import { withCall } from './save.js'
import type { Saver } from './saver.js'
import type { Saved } from './types.js'

/** `save` for a finished local file, which is removed once it is stored. */
export function adopt(
  saver: Saver,
  untrusted: unknown,
  path: string,
  given: unknown = {},
): Promise<Saved> {
  return withCall(given, SAVE_RULES, new Failure(), async ({ options, failure, siblings }) => {
    check('The path', path, aPath)
    const opened = await openRegular(path)
    if (!opened)
      throw optionError('The path must lead to a file, not to a symlink, a folder or a device.')
    const { file, stats } = opened
    try {
      if (stats.size > (options.maxSize ?? Infinity)) throw fileTooLarge(options.maxSize)
      const body = Body.of(chunksOf(file, 0, stats.size), failure)
      const inPlace: Incoming['inPlace'] = async () => saver.store.stageFile?.(path, file)
      const { saved } = await saver.save(
        { untrusted, body, inPlace, type: options.type },
        options,
        siblings,
      )
      await removeSource(path, saved).catch(ignoreError)
      return saved
    } finally {
      await file.close()
    }
  })
}

/** With `%x`, the source can be the very file that was found to hold the same bytes. */
async function removeSource(source: string, { path, existed }: Saved): Promise<void> {
  const { realpath, unlink } = fs.promises
  if (!existed || !path || (await realpath(source)) !== (await realpath(path))) await unlink(source)
}
