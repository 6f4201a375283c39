import path from 'node:path'
import { expect, test } from 'vitest'
import { contentsOf, filesIn, openFilesIn, scratch } from '../helpers/files.js'
import { openForm, part, post, serve } from '../helpers/http.js'
import { PNG } from '../helpers/samples.js'

/** Serves `makeUpload(options).array('files')` on a new folder, answering with files or errors. */
export async function serveUploads(express, makeUpload) {
  const dir = scratch()
  const app = express()
  const upload = makeUpload({ dir, format: '%b%[-%i%]%e' })
  app.post('/', upload.array('files'), (req, res) => res.json(req.files))
  // eslint-disable-next-line no-unused-vars -- Express knows an error handler by its four parameters
  app.use(({ status = 500, code, message }, req, res, next) => {
    res.status(status).json({ code, message })
  })
  return { dir, url: await serve(app) }
}

const small = { name: 'small.txt', data: 'small' }
const large = { name: 'large.bin', data: Buffer.alloc(300_000) }
const stray = { ...small, field: 'other' }
const refuseLater = (req, file, done) =>
  setTimeout(() => done(file.originalname === 'a.exe' ? new Error('no') : null, true), 20)

/** What the engine and uploads() must both do. */
export function formFaults(setUp) {
  async function expectCleanAndWorking({ dir, url }) {
    await expect.poll(() => [...filesIn(dir), ...openFilesIn(dir)]).toEqual([])
    expect((await post(url, small)).status).toBe(200)
    expect(filesIn(dir)).toEqual(['small.txt'])
  }

  test("reports what diskStorage does, with key and the user's own name", async () => {
    const { dir, url } = await setUp({ format: 'cv/%f' })
    const { body } = await post(url, { name: 'résumé\u202e (1).pdf', data: 'mine' })
    expect(body).toMatchObject([
      {
        key: 'cv/resume_1.pdf',
        filename: 'resume_1.pdf',
        destination: path.join(dir, 'cv'),
        path: path.join(dir, 'cv/resume_1.pdf'),
        displayName: 'résumé (1).pdf',
        size: 4,
      },
    ])
    expect(contentsOf(dir)).toEqual({ 'cv/resume_1.pdf': 'mine' })
  })

  test('repairs what transport did, in displayName too', async () => {
    const { url } = await setUp({ format: '%F', charset: 'shift_jis', preservePath: true })
    const { body } = await post(
      url,
      { name: '\x97\\\x92\xe8\x95\\.xlsx', encoding: 'latin1' },
      { name: '=?utf-8?B?5L2/55So6K+05piOLmRvY3g=?=' },
      { name: 'https://example.com/r%C3%A9sum%C3%A9.pdf?a=b/c' },
    )
    const names = ['予定表.xlsx', '使用说明.docx', 'résumé.pdf']
    expect(body).toMatchObject(names.map((key) => ({ key, displayName: key })))
  })

  test('stores empty files, namesakes and blobs of one form', async () => {
    const { url } = await setUp()
    const { body } = await post(
      url,
      { name: 'a' },
      { name: 'a' },
      { name: 'blob', data: PNG },
      large,
    )
    expect(body.map(({ key }) => key).sort()).toEqual(['a', 'a-1', 'blob.png', 'large.bin'])
    expect(body.map(({ size }) => size)).toEqual([0, 0, PNG.length, 300_000])
  })

  test.each([
    ['a size limit', { limits: { fileSize: 100_000 } }, [small, large, small], 'LIMIT_FILE_SIZE'],
    [
      'a small size limit',
      { limits: { fileSize: 8 } },
      [small, { ...small, data: '0123456789' }],
      'LIMIT_FILE_SIZE',
    ],
    ['a count limit', { limits: { files: 2 } }, [small, large, small], 'LIMIT_FILE_COUNT'],
    [
      'a later stray part',
      {},
      [small, large, { ...large, field: 'other' }],
      'LIMIT_UNEXPECTED_FILE',
    ],
    ['an earlier stray part', {}, [stray, small, large], 'LIMIT_UNEXPECTED_FILE'],
    ['allow', { allow: ['txt'] }, [small, large, small], 'ERR_EXTENSION_NOT_ALLOWED'],
    [
      'checkContent',
      { checkContent: true },
      [small, { ...large, name: 'a.png' }],
      'ERR_CONTENT_MISMATCH',
    ],
    ['a taken name', { format: '%f' }, [small, large, large], 'ERR_NAME_TAKEN'],
    ['a slow filter', { fileFilter: refuseLater }, [small, { name: 'a.exe' }, small], undefined],
    ['a slow filter, at once', { fileFilter: refuseLater }, [{ name: 'a.exe' }, small], undefined],
  ])('a form that fails by %s leaves nothing', async (_, options, parts, code) => {
    const server = await setUp(options)
    const { status, body } = await post(server.url, ...parts)
    expect(status).toBeGreaterThanOrEqual(400)
    expect(body.code).toBe(code)
    await expectCleanAndWorking(server)
  })

  test.each([
    ['in a file', [small, large], 2],
    ['in a field between files', [small, { field: 'note', data: 'x'.repeat(100) }], 1],
  ])('a client that leaves %s leaves nothing', async (_, parts, started) => {
    const server = await setUp()
    const { request } = openForm(server.url)
    request.write(Buffer.concat(parts.map(part)))
    await expect.poll(() => filesIn(server.dir)).toHaveLength(started)
    request.destroy()
    await expectCleanAndWorking(server)
  })

  test('a form that ends too early leaves nothing', async () => {
    const server = await setUp()
    const { request, answer } = openForm(server.url)
    request.write(Buffer.concat([small, large].map(part)))
    await expect.poll(() => filesIn(server.dir)).toHaveLength(2)
    request.end()
    expect((await answer).body.message).toMatch(/Unexpected end/)
    await expectCleanAndWorking(server)
  })

  test('whatever values throws is an error', async () => {
    const { dir, url } = await setUp({ values: () => Promise.reject(undefined) })
    expect((await post(url, large)).status).toBe(500)
    expect(filesIn(dir)).toEqual([])
  })
}
