import http from 'node:http'
import { describe, expect, test } from 'vitest'
import { contentsOf, filesIn, scratch } from '../helpers/files.js'
import { startExample } from '../helpers/processes.js'
import { recipeTests, RESUME } from './recipe.js'

async function setUp(recipe) {
  const dir = scratch()
  const { origin } = await startExample(recipe, { UPLOAD_DIR: dir })
  return { dir, origin, url: `${origin}/upload` }
}

describe.each(['hono.ts', 'fastify.ts', 'koa.ts', 'http.ts'])('%s', (recipe) => {
  recipeTests(() => setUp(recipe))
})

test('http-callback.ts fills a claimed name, and gives it back if the client leaves', async () => {
  const { dir, origin } = await setUp('http-callback.ts')
  const request = http.request(`${origin}/a`, { method: 'PUT', headers: { 'content-length': 9 } })
  request.on('error', () => {}).write('half')
  await expect.poll(() => filesIn(dir)).toHaveLength(1)
  request.destroy()
  await expect.poll(() => filesIn(dir)).toEqual([])

  const { keys } = await (await fetch(`${origin}/résumé.txt`, { method: 'PUT', body: '1' })).json()
  expect(keys[0]).toMatch(RESUME)
  expect(contentsOf(dir)).toEqual({ [keys[0]]: '1' })
})
