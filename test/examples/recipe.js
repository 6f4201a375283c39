import { expect, test } from 'vitest'
import { contentsOf, filesIn } from '../helpers/files.js'
import { formOf, openForm, part, post, sendBlindly } from '../helpers/http.js'

export const RESUME = /^[\d-]+\/resume_\w{8}\.txt$/
const resume = (data) => ({ name: 'résumé.txt', data })

/** What each recipe on `receive` must do. `setUp` gives its `url`, and its `dir`, which is empty. */
export function recipeTests(setUp) {
  test('stores namesakes side by side, and no blank input', async () => {
    const { dir, url } = await setUp()
    const { keys } = (await post(url, resume('1'), { name: '' }, resume('2'))).body
    expect(keys).toEqual([expect.stringMatching(RESUME), expect.stringMatching(RESUME)])
    expect(contentsOf(dir)).toEqual({ [keys[0]]: '1', [keys[1]]: '2' })
  })

  test('answers 413 for a file over the limit and 400 for a stray one, and keeps nothing', async () => {
    const { dir, url } = await setUp()
    expect(await sendBlindly(url, formOf(resume('1'), resume(Buffer.alloc(40 * 2 ** 20))))).toBe(
      413,
    )
    expect((await post(url, resume('1'), { ...resume('2'), field: 'stray' })).status).toBe(400)
    expect(filesIn(dir)).toEqual([])
  })

  test('streams, and keeps nothing of a client that leaves', async () => {
    const { dir, url } = await setUp()
    const { request } = openForm(url)
    request.write(Buffer.concat([resume('1'), resume(Buffer.alloc(200_000))].map(part)))
    await expect.poll(() => filesIn(dir)).toHaveLength(2)
    request.destroy()
    await expect.poll(() => filesIn(dir)).toEqual([])
  })
}
