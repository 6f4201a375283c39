import path from 'node:path'
import { PassThrough, Readable } from 'node:stream'
import { promisify } from 'node:util'
import express5 from 'express'
import express4 from 'express4'
import multer2 from 'multer'
import multer1 from 'multer1'
import { createNamer } from 'nameclaim'
import { multerStorage } from 'nameclaim/multer'
import { describe, expect, test } from 'vitest'
import { withCode } from '../helpers/common.js'
import { contentsOf, filesIn, scratch, stagedIn, write } from '../helpers/files.js'
import { post } from '../helpers/http.js'
import { formFaults, serveUploads } from './forms.js'

describe.each([
  ['multer 2, Express 5', multer2, express5],
  ['multer 2, Express 4', multer2, express4],
  ['multer 1.4.5-lts, Express 5', multer1, express5],
  ['multer 1.4.5-lts, Express 4', multer1, express4],
])('%s', (_, multer, express) => {
  const setUp = ({ limits, fileFilter, preservePath, ...options } = {}) =>
    serveUploads(express, (defaults) => {
      return multer({
        storage: multerStorage({ ...defaults, ...options }),
        limits,
        fileFilter,
        preservePath,
      })
    })

  formFaults(setUp)

  test('without preservePath, multer cuts a Shift-JIS name at its 5c byte', async () => {
    const { url } = await setUp({ format: '%F', charset: 'shift_jis' })
    const { body } = await post(url, { name: '\x97\\\x92\xe8.xlsx', encoding: 'latin1' })
    expect(body[0].key).toBe('定.xlsx')
  })

  test('a value that has not arrived points to uploads()', async () => {
    const { url } = await setUp({ format: '%{album}/%f', values: (req) => req.body })
    const [album, file] = [{ field: 'album', data: 'Été' }, { name: 'a.txt' }]
    expect((await post(url, album, file)).body[0].key).toBe('Ete/a.txt')
    const late = await post(url, file, album)
    expect(late).toMatchObject({ status: 400, body: { code: 'ERR_VALUE_MISSING' } })
    expect(late.body.message).toContain('uploads()')
  })
})

describe('the engine by itself', () => {
  function setUp() {
    const dir = scratch()
    const engine = multerStorage(createNamer({ dir, format: 'x/%f' }))
    const req = {}
    const handle = (file) => promisify(engine._handleFile)(req, file)
    const remove = (file) => promisify(engine._removeFile)(req, file)
    return { dir, handle, remove }
  }

  test('_removeFile before the answer stops the upload', async () => {
    const { dir, handle, remove } = setUp()
    const file = { originalname: 'a.txt', stream: new PassThrough() }
    const handled = handle(file).catch((error) => error)
    await expect.poll(() => stagedIn(dir)).toHaveLength(1)
    await remove(file)
    expect(filesIn(dir)).toEqual([])
    expect(await handled).toEqual(withCode('ECONNABORTED'))
  })

  test('_removeFile removes only what this upload made', async () => {
    const { dir, handle, remove } = setUp()
    const file = { originalname: 'a.txt', stream: Readable.from(['mine']) }
    const stored = { ...file, ...(await handle(file)) }
    await remove(stored)
    expect(filesIn(dir)).toEqual([])

    write(dir, 'x/a.txt', "another's")
    await remove(stored)
    const loser = { originalname: 'a.txt', stream: Readable.from(['mine']) }
    await expect(handle(loser)).rejects.toThrow(withCode('ERR_NAME_TAKEN'))
    await remove(loser)
    await remove({ key: 'x/a.txt', path: path.join(dir, 'x/a.txt') })
    expect(contentsOf(dir)).toEqual({ 'x/a.txt': "another's" })
  })

  test('a bad option is refused at creation', () => {
    expect(() => multerStorage({ destination: 'x' })).toThrow(/Unknown option "destination"/)
    expect(() => multerStorage({ values: {} })).toThrow(withCode('ERR_OPTION'))
    expect(() => multerStorage('%q')).toThrow(withCode('ERR_TEMPLATE'))
  })
})
