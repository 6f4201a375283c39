import express from 'express'
import multer from 'multer'
import { createNamer } from 'nameclaim'
import { uploads } from 'nameclaim/express'
import { receive } from 'nameclaim/form'
import { multerStorage } from 'nameclaim/multer'
import { describe, expect, test } from 'vitest'
import { sha256 } from '../helpers/common.js'
import { contentsOf } from '../helpers/files.js'
import { post } from '../helpers/http.js'
import { serveUploads } from './forms.js'

const values = () => ({ user: { id: 42 } })
const WAYS = {
  'the engine': (namer) => multer({ storage: multerStorage(namer, { values }) }),
  'uploads()': (namer) => uploads(namer, { values }),
  receive: (namer) => ({
    array: () => async (req, res) => res.json((await receive(req, namer, { values })).files),
  }),
}

describe.each(Object.entries(WAYS))('%s', (_, way) => {
  const file = { name: 'a.txt', data: 'abc' }
  const key = '42/ba7816bf.txt'
  const setUp = (options) =>
    serveUploads(express, ({ dir }) =>
      way(createNamer({ dir, format: '%k{user.id}/%8x%e', ...options })),
    )

  test('stores the same bytes once', async () => {
    const { dir, url } = await setUp()
    const { body } = await post(url, file, file)
    expect(body).toMatchObject([{ key, checksum: sha256('abc') }, { key }])
    expect(body.map(({ existed }) => existed).sort()).toEqual([false, true])
    expect(contentsOf(dir)).toEqual({ [key]: 'abc' })
  })

  test("a failed form leaves a file that it made, which may be another's by now", async () => {
    async function exists(name) {
      if (name === key) return false
      await expect.poll(() => contentsOf(dir)).toHaveProperty([key])
      return true
    }
    const { dir, url } = await setUp({ exists })
    expect((await post(url, file, { ...file, data: 'other' })).status).toBe(409)
    expect(contentsOf(dir)).toEqual({ [key]: 'abc' })
  })
})
