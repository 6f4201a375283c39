import fs from 'node:fs'
import { createNamer } from 'nameclaim'
import { describe, expect, onTestFinished, test } from 'vitest'
import { hasChromium, useChromium } from '../helpers/browser.js'
import { range } from '../helpers/common.js'
import { filesIn, finishedIn, ROOT, scratch, stagedIn, write } from '../helpers/files.js'
import { startExample } from '../helpers/processes.js'
import { corsRule, hasCeph, newBucket, useCeph } from '../helpers/s3.js'
import { PNG } from '../helpers/samples.js'

describe.skipIf(!hasChromium())('the page', () => {
  const newPage = useChromium()

  async function open(env, pageOptions) {
    const dir = scratch()
    const settings = { UPLOAD_DIR: dir, FORMAT: '%p%b%[-%i%]%e', S3_BUCKET: '', ...env }
    const server = await startExample('express/server.ts', settings)
    const page = await newPage(pageOptions)
    const surprises = []
    page.on('dialog', (dialog) => (surprises.push(dialog.message()), dialog.dismiss()))
    page.on('pageerror', (error) => surprises.push(error.message))
    page.on(
      'request',
      (request) =>
        [server.origin, env?.AWS_ENDPOINT_URL].includes(new URL(request.url()).origin) ||
        surprises.push(request.url()),
    )
    onTestFinished(async () => {
      await page.close()
      expect(surprises).toEqual([])
    })
    await page.goto(server.origin, { waitUntil: 'networkidle' })
    const texts = (selector) => expect.poll(() => page.locator(selector).allTextContents())
    const pick = (name, buffer = Buffer.from('x')) =>
      page.setInputFiles('#pick-files', { name, buffer, mimeType: 'application/octet-stream' })
    return { ...server, dir, page, texts, pick }
  }

  test('shows a hostile name as text, beside the stored one, with a thumbnail', async () => {
    const { dir, page, texts, pick } = await open()
    const name = '<img src=x onerror=alert(1)>.png'
    await pick(name, PNG)
    await texts('.stored').toEqual(['img_src_x_onerror_alert_1.png'])
    await texts('.own').toEqual([name])
    expect(await page.locator('.thumbnail img').evaluate((image) => image.naturalWidth)).toBe(1)
    expect(await page.locator('#uploads img').count()).toBe(1)
    expect(filesIn(dir)).toEqual(['img_src_x_onerror_alert_1.png'])
  })

  test('takes files and folders that are picked, dropped or pasted', async () => {
    const { dir, page, texts } = await open()
    const source = scratch()
    write(source, 'Picked é/sub/a.txt')
    write(source, 'Dropped/sub/b.txt')
    await page.setInputFiles('#pick-folder', `${source}/Picked é`)

    const devtools = await page.context().newCDPSession(page)
    const data = {
      items: [],
      files: [`${source}/Dropped`, write(source, 'c.txt')],
      dragOperationsMask: 1,
    }
    for (const type of ['dragEnter', 'dragOver', 'drop']) {
      await devtools.send('Input.dispatchDragEvent', { type, x: 200, y: 250, data })
    }
    await page.evaluate(() => {
      const clipboardData = new DataTransfer()
      clipboardData.items.add(new File(['x'], 'pasted.txt'))
      dispatchEvent(new ClipboardEvent('paste', { clipboardData }))
    })
    await texts('.stored').toHaveLength(4)
    expect(filesIn(dir)).toEqual(['Dropped/sub/b.txt', 'Picked_e/sub/a.txt', 'c.txt', 'pasted.txt'])
  })

  async function slowDown(page) {
    const devtools = await page.context().newCDPSession(page)
    const slow = { offline: false, latency: 0, downloadThroughput: -1, uploadThroughput: 200_000 }
    await devtools.send('Network.enable')
    await devtools.send('Network.emulateNetworkConditions', slow)
  }

  test('shows progress, and cancelling by keyboard leaves nothing', async () => {
    const { dir, page, texts, pick } = await open()
    await slowDown(page)
    await pick('large.bin', Buffer.alloc(8_000_000))
    await expect
      .poll(() => page.locator('progress').evaluate((bar) => bar.value))
      .toBeGreaterThan(0)
    await expect.poll(() => stagedIn(dir)).toHaveLength(1)
    await page.getByRole('button', { name: 'Cancel large.bin' }).press('Enter')
    await texts('.outcome').toEqual(['Cancelled.'])
    await expect.poll(() => filesIn(dir)).toEqual([])
  })

  test('says in plain words, beside the file, what went wrong', async () => {
    const { dir, texts, pick, kill } = await open({ FORMAT: '%f', MAX_FILE_MIB: '1' })
    write(dir, 'taken.txt')
    await pick('large.bin', Buffer.alloc(2 ** 21))
    await pick('taken.txt')
    await texts('#uploads .problem').toHaveLength(2)
    await kill()
    await pick('a.txt')
    await texts('#uploads .problem').toEqual([
      'The file is larger than 1 MiB.',
      expect.stringMatching(/^No free name/),
      expect.stringMatching(/could not be sent/),
    ])
  })

  test('a stored page is downloaded, and never runs', async () => {
    const { page, pick } = await open()
    await pick('evil.html', Buffer.from('<script>alert(1)</script>'))
    const [download] = await Promise.all([page.waitForEvent('download'), page.click('.stored a')])
    expect(download.suggestedFilename()).toBe('evil.html')
  })

  test("plays a video, and downloads it under the sender's name", async () => {
    const { page, pick } = await open()
    await pick('Été 会议.webm', fs.readFileSync(`${ROOT}/test/cases/samples/film.webm`))
    await page.locator('video').press('Space')
    await expect
      .poll(() => page.locator('video').evaluate((video) => video.currentTime))
      .toBeGreaterThan(0)
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('link', { name: 'Download Été 会议.webm' }).press('Enter'),
    ])
    expect(download.suggestedFilename()).toBe('Été 会议.webm')
  })

  test("a download's link can't change its extension", async () => {
    const { dir, origin } = await open()
    write(dir, 'a.png')
    const { headers } = await fetch(`${origin}/files/a.png?download=setup.exe`)
    expect(headers.get('content-disposition')).toBe('attachment; filename=setup.png')
  })

  test('shows what allow and checkContent refuse', async () => {
    const { dir, page, texts, pick } = await open()
    await page.getByLabel('Take only pictures').check()
    await pick('a.txt')
    await pick('passes.png')
    await page.getByLabel("isn't what its name says").check()
    await pick('fake.png')
    await pick('real.png', PNG)
    await texts('.outcome').toEqual([
      expect.stringContaining('".txt" are not allowed'),
      'passes.png',
      expect.stringContaining('.png'),
      'real.png',
    ])
    await texts('#uploads .problem').toHaveLength(2)
    expect(filesIn(dir)).toEqual(['passes.png', 'real.png'])
  })

  test("still shows this browser's uploads after a reload, until the list is cleared", async () => {
    const { dir, page, texts, pick } = await open()
    for (const [index, name] of ['<b>é.png', 'gone.txt'].entries()) {
      await pick(name, PNG)
      await texts('.stored').toHaveLength(index + 1)
    }
    fs.rmSync(`${dir}/gone.txt`)
    await page.reload()
    await texts('.own').toEqual(['<b>é.png', 'gone.txt'])
    await texts('.outcome').toEqual(['b_e.png', 'No longer on the server.'])
    await page.getByRole('button', { name: 'Clear this list' }).press('Enter')
    await texts('.own').toEqual([])
    await page.reload()
    expect([await page.locator('.own').count(), filesIn(dir)]).toEqual([0, ['b_e.png']])
  })

  test('the playground previews as one types, marks an error, and stores nothing', async () => {
    const { dir, page, texts, pick } = await open()
    await texts('#candidates li').toEqual(
      Array(3).fill(expect.stringMatching(/\/My_resume_final_\w{8}\.pdf$/)),
    )
    await page.getByRole('button', { name: 'Browser' }).click()
    await page.getByRole('button', { name: 'shell.php.jpg' }).click()
    await texts('#candidates li').toEqual([
      'shell_php.jpg',
      'shell_php (1).jpg',
      'shell_php (2).jpg',
    ])

    await page.getByLabel('Template', { exact: true }).fill('<b>%b%3q%e')
    await texts('#marked mark').toEqual(['%3q'])
    await texts('#problem').toEqual([expect.stringContaining('is not a tag')])
    await page.getByLabel('Template', { exact: true }).fill('<b>%{album}')
    await texts('#candidates li').toEqual(['<b>Summer_2026'])
    await texts('#problem').toEqual([expect.stringContaining('Add %r or %i')])

    await pick('a.txt')
    await expect.poll(() => finishedIn(dir)).toEqual(['a.txt'])
  })

  test('says that a file was already stored', async () => {
    const { page, texts, pick } = await open({ FORMAT: '%4x%e' })
    for (const count of [1, 2]) {
      await pick(`${count}.txt`, Buffer.from('abc'))
      await texts('.stored').toHaveLength(count)
    }
    await texts('.stored').toEqual(['ba78.txt', 'ba78.txtAlready stored.'])
    expect(await page.locator('#direct').isVisible()).toBe(false)
  })

  test("its table has the parser's tags, no more and no fewer", async () => {
    const { page } = await open()
    const shown = (await page.locator('td:first-child').allTextContents()).join(' ')
    function isTag(character) {
      const template = { '[': '%[%]', '{': '%{a}' }[character] ?? `%${character}{y}`
      try {
        return Boolean(createNamer(template))
      } catch {
        return false
      }
    }
    const parsed = range(94, 33)
      .map((code) => String.fromCharCode(code))
      // These are flags, widths and precisions.
      .filter((character) => !/[\d.-]/.test(character) && isTag(character))
    expect(
      shown
        .split(' ')
        .map((tag) => /^%\d*(.)/.exec(tag)[1])
        .sort(),
    ).toEqual(parsed)
  })

  test.each([
    ['UUID', 'backup.7z.001', /^[\da-f-]{36}\.7z\.001$/],
    ['Content hash', 'Annaâ€™s.docx', /^(\w\w)\/\1\w{14}\.docx$/],
    ['Folder for each user', '=?utf-8?Q?M=C3=A4rz.pdf?=', /^42\/Marz(-\d)?\.pdf$/],
    ['Django', 'https://example.com/cat.jpg?w=80', /^cat\w*\.jpg$/],
  ])('the preset %s names the sample %s', async (preset, sample, pattern) => {
    const { page, texts } = await open()
    for (const name of [preset, sample]) await page.getByRole('button', { name }).click()
    await texts('#candidates li').toEqual(Array(3).fill(expect.stringMatching(pattern)))
  })

  describe.skipIf(!hasCeph())('with a bucket', () => {
    const { ceph } = useCeph()

    test('sends files straight there, with progress, cancelling and errors', async () => {
      const { bucket, send, keys } = await newBucket(ceph.config)
      const { page, origin, texts, pick } = await open({
        ...ceph.env,
        S3_BUCKET: bucket,
        FORMAT: '%f',
      })
      await page.getByLabel('Send files straight to the bucket').check()
      await pick('a.txt')
      await texts('#uploads .problem').toEqual([expect.stringContaining('CORS')])

      await send('PutBucketCors', corsRule(origin))
      await pick('é.png', PNG)
      await texts('.stored').toEqual(['e.png'])
      await expect.poll(() => page.locator('.thumbnail img').count()).toBe(1)
      await pick('é.png', PNG)
      await texts('#uploads .problem').toContainEqual(expect.stringMatching(/^No free name/))

      await slowDown(page)
      await pick('large.bin', Buffer.alloc(8_000_000))
      await expect
        .poll(() => page.locator('progress').evaluate((bar) => bar.value))
        .toBeGreaterThan(0)
      const dropped = page.waitForResponse((answer) => answer.request().method() === 'DELETE')
      await page.getByRole('button', { name: 'Cancel large.bin' }).click()
      expect((await dropped).status()).toBe(204)
      await texts('.outcome').toContain('Cancelled.')
      expect((await keys()).filter((key) => !key.startsWith('.'))).toEqual(['e.png'])
    })
  })

  test('works by keyboard alone', async () => {
    const { page, texts } = await open()
    const choosing = page.waitForEvent('filechooser')
    for (const key of ['Tab', 'Enter']) await page.keyboard.press(key, { delay: 50 })
    const chooser = await choosing
    for (const key of [...Array(6).fill('Tab'), 'Space']) await page.keyboard.press(key)
    await texts('#candidates li').toContainEqual(
      expect.stringMatching(/^\d{4}\/\d\d\/My_resume_final-2\.pdf$/),
    )
    await chooser.setFiles(write(scratch(), 'a.txt'))
    await texts('.stored').toEqual(['a.txt'])
  })

  test('fits a phone, and is dark in dark mode', async () => {
    const { page, texts, pick } = await open(
      {},
      { viewport: { width: 320, height: 640 }, colorScheme: 'dark' },
    )
    await pick(`${'long'.repeat(50)}.txt`)
    await texts('.stored').toHaveLength(1)
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320)
    const red = () =>
      page.evaluate(() => +/\d+/.exec(getComputedStyle(document.body).backgroundColor))
    expect(await red()).toBeLessThan(40)
    await page.emulateMedia({ colorScheme: 'light' })
    expect(await red()).toBeGreaterThan(220)
  })
})
