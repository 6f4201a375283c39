import { createNamer, memoryStore } from 'nameclaim'
import { serve } from 'nameclaim/serve'
import { describe, expect, test } from 'vitest'
import { hasChromium, useChromium } from '../helpers/browser.js'
import { read, ROOT } from '../helpers/files.js'
import { serve as listen } from '../helpers/http.js'
import { PNG, sample } from '../helpers/samples.js'

describe.skipIf(!hasChromium())('in Chromium', () => {
  const newPage = useChromium()

  async function setUp(options) {
    const namer = createNamer({ store: memoryStore(), format: '%f' })
    const requests = []
    const origin = await listen(async (req, res) => {
      if (req.url === '/') return res.setHeader('content-type', 'text/html').end('<body>')
      await serve(req, res, namer, req.url.slice(1), options)
      requests.push(`${req.url} ${res.statusCode}`)
    })
    const page = await newPage()
    await page.goto(origin)
    return { namer, origin, page, requests }
  }

  test('a video seeks, on a page and by itself', async () => {
    const { namer, origin, page, requests } = await setUp()
    await namer.save('a.webm', sample('film.webm'))
    // In a sandbox no listener runs, so the video is watched from outside.
    async function expectToSeek() {
      const video = page.locator('video')
      await expect.poll(() => video.evaluate((it) => it.videoWidth)).toBe(64)
      await video.evaluate((it) => (it.pause(), (it.currentTime = 8)))
      await expect.poll(() => video.evaluate((it) => !it.seeking && it.currentTime)).toBe(8)
    }
    await page.setContent('<video src="/a.webm"></video>')
    await expectToSeek()
    await page.goto(`${origin}/a.webm`)
    await expectToSeek()
    expect(requests).toContain('/a.webm 206')
  })

  test.each([
    ['sound.flac'],
    ['sound.mp3'],
    ['sound.m4a'],
    ['sound.ogg'],
    ['film.mov'],
    ['film.mov', 'a.3g2'],
    ['film.mov', 'a.m4v'],
    ['film.webm', 'a.mkv'],
  ])('%s plays (%s)', async (file, name = file) => {
    const { namer, origin, page } = await setUp()
    await namer.save(name, sample(file))
    await page.goto(`${origin}/${name}`)
    await expect.poll(() => page.locator('video').evaluate((it) => it.duration > 0)).toBe(true)
  })

  test('no type that the docs call shown is downloaded', async () => {
    const { namer, origin, page } = await setUp()
    const rows = read(ROOT, 'docs/serving.md').match(/^\|.*\| Shown .*$/gm)
    const extensions = rows.join().match(/(?<=`)\.\w+/g)
    expect(extensions.length).toBeGreaterThan(20)
    for (const extension of extensions) {
      const { name } = await namer.save(`a${extension}`, 'bytes')
      await page.goto(`${origin}/${name}`, { waitUntil: 'commit' })
    }
  })

  test('Windows-1251 is readable', async () => {
    const { namer, origin, page } = await setUp()
    const words = 'Совещание начнется завтра в девять часов утра, не опаздывайте'
    const byteOf = (letter) => letter.charCodeAt(0) - (letter > '~' ? 0x350 : 0)
    await namer.save('a.txt', Buffer.from([...words].map(byteOf)))
    await page.goto(`${origin}/a.txt`)
    expect(await page.innerText('body')).toBe(words)
  })

  test('a PDF, a picture and plain text show', async () => {
    const { namer, origin, page } = await setUp()
    await Promise.all([
      namer.save('a.pdf', sample('page.pdf')),
      namer.save('a.png', PNG),
      namer.save('a.txt', '<b>é'),
    ])
    await page.goto(`${origin}/a.png`)
    expect(await page.evaluate(() => document.images[0].naturalWidth)).toBe(1)
    await page.goto(`${origin}/a.txt`)
    expect(await page.innerText('body')).toBe('<b>é')
    await page.goto(`${origin}/a.pdf`)
    const viewer = () => page.frames().find((frame) => frame.url().startsWith('chrome-extension:'))
    await expect.poll(() => viewer()?.locator('#pagelength').textContent()).toBe('1')
  })

  test.each([
    ['a.html', '<script>fetch("/ran")</script>'],
    ['a.svg', '<svg xmlns="http://www.w3.org/2000/svg"><script>fetch("/ran")</script></svg>'],
    ['a.xml', '<script xmlns="http://www.w3.org/1999/xhtml">fetch("/ran")</script>'],
    ['a.png', '<script>fetch("/ran")</script>'],
    ['a', '<script>fetch("/ran")</script>'],
  ])('%s runs no script, opened or embedded', async (name, content) => {
    const { namer, origin, page, requests } = await setUp()
    await namer.save(name, content)
    await page.setContent(
      `<iframe src="/${name}"></iframe><object data="/${name}"></object><embed src="/${name}">`,
      { waitUntil: 'commit' },
    )
    await expect.poll(() => requests.length).toBeGreaterThan(1)
    await page
      .goto(`${origin}/${name}`)
      .catch(({ message }) => expect(message).toContain('Download'))
    await page.waitForTimeout(300)
    expect(requests.join()).not.toContain('/ran')
  })

  test('a download gets a non-Latin name', async () => {
    const { namer, page } = await setUp({ displayName: '会议记录 é.txt', download: true })
    await namer.save('a.txt', 'mine')
    await page.setContent('<a href="/a.txt">get</a>')
    const [download] = await Promise.all([page.waitForEvent('download'), page.click('a')])
    expect(download.suggestedFilename()).toBe('会议记录 é.txt')
  })
})
