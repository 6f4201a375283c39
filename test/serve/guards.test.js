import { once } from 'node:events'
import http from 'node:http'
import { createNamer } from 'nameclaim'
import { serve as serveFile } from 'nameclaim/serve'
import { expect, test } from 'vitest'
import { openFilesIn, scratch, write } from '../helpers/files.js'
import { serve } from '../helpers/http.js'

test.each([
  ['%p%f', '.env', 404],
  ['%p%f', '.git/config', 404],
  ['%p%f', 'a/.ssh/id', 404],
  ['%p%f', 'a\\.env', 404],
  ['%p%f', 'a.b/c.env', 200],
  ['%b.env', '.env.local', 404],
  ['%b.env', '.env', 404],
  ['.well-known/%f', '.well-known/a.txt', 200],
  ['.well-known/%f', '.well-known/.env', 404],
  ['.well-known/%f', '.well-known2/a.txt', 404],
  ['%k{user}/.thumbs/%f', '42/.thumbs/a.txt', 200],
  ['.%8r-%b.tmp', '.aB3dE6gH-a.tmp', 200],
  ['.%8r-%b.tmp', '.env', 404],
  ['%i.log', '.log', 200],
])('with the template %s, %s gets %i', async (format, name, status) => {
  const dir = scratch()
  write(dir, name, 'x')
  const ask = async (options, method) => {
    const request = new Request('http://127.0.0.1/', { method })
    return (await serveFile(request, createNamer({ dir, format }), name, options)).status
  }
  expect([await ask({}), await ask({}, 'HEAD')]).toEqual([status, status])
  expect(await ask({ dotfiles: true })).toBe(200)
})

test.each(['leaves', 'reads on'])(
  'serve settles if the app ends a slow download, whose client then %s',
  async (then) => {
    const dir = scratch()
    write(dir, 'a', Buffer.alloc(32 * 2 ** 20))
    const seen = {}
    const url = await serve((req, res) => {
      seen.res = res
      void serveFile(req, res, createNamer({ dir }), 'a').then(() => (seen.hasSettled = true))
    })
    const [response] = await once(http.get(url), 'response')
    response.on('error', () => {})
    await expect.poll(() => seen.res.writableNeedDrain).toBe(true)
    seen.res.end()
    if (then === 'leaves') response.destroy()
    else response.resume()
    await expect.poll(() => seen.hasSettled, { timeout: 3000 }).toBe(true)
    expect(openFilesIn(dir)).toEqual([])
  },
)
