// Releasing a file, as opposed to whatever has its name.
import express from 'express'
import multer from 'multer'
import { createNamer } from 'nameclaim'
import { multerStorage } from 'nameclaim/multer'
import { expect, test } from 'vitest'
import { range, withCode } from '../helpers/common.js'
import { openForm, part, serve } from '../helpers/http.js'
import { ROADS } from './prepare-contract.js'

/** `open` is as for `storeContract`. */
export function releaseContract(open) {
  async function setUp(options) {
    const { store, contents } = await open()
    const named = async () =>
      Object.fromEntries(
        Object.entries(await contents()).filter(([name]) => !name.includes('/inbox/')),
      )
    return { store, named, namer: createNamer({ store, format: '%f', ...options }) }
  }

  const stat = async (namer, name, data) => namer.stat((await namer.save(name, data)).name)

  test.each(Object.entries({ ...ROADS, stat }))(
    'what %s gives releases that file, and not the same bytes later',
    async (_, road) => {
      const { namer, named } = await setUp()
      const file = JSON.parse(JSON.stringify(await road(namer, 'a.txt', 'mine')))
      expect(file.fingerprint).toMatch(/^\w{20,}$/)
      expect([await namer.release(file), await namer.release(file)]).toEqual([true, false])
      await road(namer, 'a.txt', 'mine')
      expect(await namer.release(file)).toBe(false)
      expect(await named()).toEqual({ 'a.txt': 'mine' })
    },
  )

  test('its siblings go with it, but not the later holders of their names', async () => {
    const { namer, named } = await setUp()
    const saved = await namer.save('a.jpg', '1', { siblings: { '.xmp': '2', '-s.jpg': '3' } })
    expect(await namer.release(saved.siblings['.xmp'])).toBe(true)
    await namer.save('a.xmp', '2')
    expect(await namer.release(saved)).toBe(true)
    expect(await named()).toEqual({ 'a.xmp': '2' })
  })

  test('a claim is told from the next claim, and a duplicate is the file itself', async () => {
    const { store, namer, named } = await setUp()
    const claim = await namer.stat(await namer('a'))
    expect(await namer.release(claim)).toBe(true)
    await namer('a')
    expect(await namer.release(claim)).toBe(false)

    const byHash = createNamer({ store, format: '%x' })
    for (const data of ['same', '']) {
      const [first, second] = [await byHash.save('', data), await byHash.save('', data)]
      expect([await byHash.release(second), await byHash.release(first)]).toEqual([true, false])
    }
    expect(await named()).toEqual({ a: '' })
  })

  test('releases that race with a save of the same bytes delete one file', async () => {
    const { namer, named } = await setUp()
    let file = await namer.save('a', 'same')
    for (let round = 0; round < 6; round++) {
      const save = () =>
        namer
          .save('a', 'same')
          .catch((error) => (expect(error.code).toBe('ERR_NAME_TAKEN'), save()))
      const [next, ...deleted] = await Promise.all([
        save(),
        ...range(4).map(() => namer.release(file)),
      ])
      expect([deleted.filter(Boolean).length, await named()]).toEqual([1, { a: 'same' }])
      file = next
    }
  })

  test("a failed form's undo spares whoever has its name by now", async () => {
    const { namer, named } = await setUp()
    let outcome
    const parse = multer({ storage: multerStorage(namer) }).any()
    const url = await serve(
      express().use((req, res) => parse(req, res, (error) => (outcome = error))),
    )
    const { request } = openForm(url)
    request.write(part({ name: 'report.txt', data: 'first' }))
    request.write(part({ name: 'second.txt', data: 'never ends' }))
    await expect.poll(named).toHaveProperty(['report.txt'], 'first')
    await namer.release('report.txt')
    await namer.save('report.txt', 'first')
    request.destroy()
    await expect.poll(() => outcome).toBeInstanceOf(Error)
    await new Promise((resolve) => setTimeout(resolve, 300))
    expect(await named()).toEqual({ 'report.txt': 'first' })
  })

  test('a name releases as before, and a file without its fingerprint is refused', async () => {
    const { namer, named } = await setUp()
    const saved = await namer.save('a', '1', { siblings: { '.b': '2' } })
    for (const file of [
      { name: 'a' },
      { ...saved, fingerprint: 1 },
      { ...saved, siblings: [{ name: 'a.b' }] },
    ])
      await expect(namer.release(file)).rejects.toThrow(withCode('ERR_OPTION'))
    for (const file of [{}, { ...saved, name: '../a' }])
      await expect(namer.release(file)).rejects.toThrow(withCode('ERR_NAME_INVALID'))
    expect(await named()).toEqual({ a: '1', 'a.b': '2' })
    expect(await Promise.all(['a', 'a.b'].map(namer.release))).toEqual([undefined, undefined])
    expect(await named()).toEqual({})
  })

  test('a store that goes by names keeps working, and refuses a file', async () => {
    const { store, named } = await setUp()
    const { claim, has, stage } = store
    const release = (name) => store.release(name)
    for (const own of [
      { claim, has, stage, release },
      { ...store, release },
    ]) {
      const touch = (name) => name !== 'b.xmp' || Promise.reject(new Error('down'))
      const namer = createNamer({ store: own, format: '%f', touch })
      await expect(namer.save('b.jpg', '1', { siblings: { '.xmp': '2' } })).rejects.toThrow('down')
      await expect(namer.release(await namer.save('a', '1'))).rejects.toThrow(
        withCode('ERR_OPTION', { message: expect.stringContaining('releaseFile') }),
      )
      await namer.release('a')
      expect(await named()).toEqual({})
    }
  })
}
