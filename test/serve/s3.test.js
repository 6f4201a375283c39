import { once } from 'node:events'
import http from 'node:http'
import { parse } from 'content-disposition'
import { serve } from 'nameclaim/serve'
import { describe, expect, onTestFinished, test } from 'vitest'
import { range, stalledData, withCode } from '../helpers/common.js'
import { post, serve as listen } from '../helpers/http.js'
import { startExample } from '../helpers/processes.js'
import { firstOf } from '../helpers/proxy.js'
import { hasCeph, useCeph } from '../helpers/s3.js'

const get = (namer, name, init, options) =>
  serve(new Request('http://127.0.0.1/', init), namer, name, options)
const LARGE = Buffer.alloc(12 * 2 ** 20)

describe.skipIf(!hasCeph())('on Ceph', () => {
  const { ceph, setUp } = useCeph()

  test('a download is one request, on a connection that is used again', async () => {
    const httpAgent = new http.Agent({ keepAlive: true })
    const { namer, requests } = await setUp({
      decide() {},
      clientOptions: { requestHandler: { httpAgent } },
    })
    const { etag } = await namer.save('a.txt', Buffer.alloc(200_000))
    for (const [init, status, count] of [
      [{}, 200, 1],
      [{ method: 'HEAD' }, 200, 1],
      [{ headers: { range: 'bytes=-5', 'if-range': etag } }, 206, 1],
      [{ headers: { 'if-none-match': etag } }, 304, 1],
      [{ headers: { 'if-none-match': '"x"' } }, 200, 1],
      [{ headers: { range: 'bytes=200000-' } }, 416, 2],
    ]) {
      const idle = () => Object.values(httpAgent.freeSockets).flat().length
      const before = idle()
      requests.length = 0
      const answer = await get(namer, 'a.txt', init)
      await answer.arrayBuffer()
      expect([answer.status, requests.length]).toEqual([status, count])
      await expect.poll(idle, { timeout: 1000 }).toBe(before)
    }
  })

  test("a running upload's placeholder is not found, and a failure is no 404", async () => {
    const { namer, openUploads } = await setUp({
      decide: firstOf(/^GET \/denied/, { status: 403, code: 'AccessDenied' }),
    })
    const { etag } = await namer.save('empty', '')
    const { data, resume } = stalledData(LARGE)
    const saving = namer.save('a', data)
    await expect.poll(openUploads).toHaveLength(1)
    for (const init of [
      {},
      { method: 'HEAD' },
      { headers: { range: 'bytes=0-' } },
      { headers: { 'if-none-match': etag } },
    ])
      expect((await get(namer, 'a', init)).status).toBe(404)
    expect((await get(namer, 'a', {}, { redirect: true })).status).toBe(404)
    await expect(get(namer, 'denied')).rejects.toMatchObject({ name: 'AccessDenied' })
    resume()
    await saving
  })

  test('a 400 means no such file only for a name that a bucket may refuse', async () => {
    const { namer } = await setUp({ decide: () => ({ status: 400, code: 'Bad' }), probe: false })
    for (const method of ['GET', 'HEAD']) {
      for (const name of ['a'.repeat(256), 'a\tb'])
        expect((await get(namer, name, { method })).status).toBe(404)
      await expect(get(namer, 'a', { method })).rejects.toMatchObject({
        $metadata: { httpStatusCode: 400 },
      })
    }
  })

  test('a client that leaves frees its socket, even if the bucket never answers', async () => {
    const httpAgent = new http.Agent({ keepAlive: true })
    const decide = firstOf(/^GET \/stalled/, new Promise(() => {}))
    const { namer } = await setUp({ decide, clientOptions: { requestHandler: { httpAgent } } })
    await namer.save('a', LARGE)
    const origin = await listen((req, res) => serve(req, res, namer, req.url.slice(1)))
    for (const name of ['a', 'stalled']) {
      const request = http.get(`${origin}/${name}`, () => {}).on('error', () => {})
      await expect.poll(() => Object.keys(httpAgent.sockets)).toHaveLength(1)
      request.destroy()
      await expect.poll(() => Object.keys(httpAgent.sockets), { timeout: 3000 }).toEqual([])
    }
  })

  test('url and redirect sign the type and the disposition', async () => {
    const { namer } = await setUp({ prefix: 'é +', params: { ContentDisposition: 'inline' } })
    await namer.save('a.html', '<script>')
    const options = { displayName: '会议 "x".html' }
    const redirected = await get(namer, 'a.html', {}, { ...options, redirect: true })
    expect([redirected.status, redirected.headers.get('cache-control')]).toEqual([302, 'no-store'])
    const signed = await namer.url('a.html', { ...options, expiresIn: 60_000 })
    expect(new URL(signed).searchParams.get('X-Amz-Expires')).toBe('60')
    for (const url of [signed, redirected.headers.get('location')]) {
      const answer = await fetch(url)
      expect([await answer.text(), answer.headers.get('content-type')]).toEqual([
        '<script>',
        'text/html; charset=utf-8',
      ])
      expect(parse(answer.headers.get('content-disposition'))).toMatchObject({
        type: 'attachment',
        parameters: { filename: options.displayName },
      })
      expect((await fetch(url.replace('attachment', 'inline'))).status).toBe(403)
    }
    expect((await get(namer, 'a.html', { method: 'HEAD' }, { redirect: true })).status).toBe(200)
    await expect(namer.url('.nameclaim/a')).rejects.toThrow(withCode('ERR_NAME_INVALID'))
    await expect(namer.url('a', { expiresIn: 8 * 86_400_000 })).rejects.toThrow(
      withCode('ERR_OPTION'),
    )
  })

  test('the example takes uploads during 200 slow downloads', async () => {
    const { namer, bucket } = await setUp()
    await namer.save('a', LARGE)
    const { origin } = await startExample('express/server.ts', { ...ceph.env, S3_BUCKET: bucket })
    const agent = new http.Agent()
    onTestFinished(() => agent.destroy())
    const downloads = range(200).map(() =>
      once(http.get(`${origin}/files/a`, { agent }), 'response'),
    )
    for (const [response] of await Promise.all(downloads))
      expect(response.on('error', () => {}).statusCode).toBe(200)
    expect((await post(`${origin}/upload`, { name: 'b', data: 'x' })).status).toBe(200)
  })
})
