// Forms as real clients write them, through `receive`.
import { randomBytes } from 'node:crypto'
import fs from 'node:fs'
import { createNamer } from 'nameclaim'
import { receive } from 'nameclaim/form'
import { describe, expect, test } from 'vitest'
import { hasChromium, useChromium } from '../helpers/browser.js'
import { scratch, write } from '../helpers/files.js'
import { serve } from '../helpers/http.js'
import { available, run } from '../helpers/processes.js'

const NAME = 'Zoë’s "plan"; 语 100%.bin'
const CONTENT = randomBytes(3 * 2 ** 20)
const PAGE = `<meta charset=utf-8><form method=post enctype=multipart/form-data>
  <input type=file name=file><input type=file name=blank><input name=note value="é 语"><button>Send</button>`

async function setUp() {
  const namer = createNamer({ dir: scratch() })
  const options = { limits: { fileSize: CONTENT.length } }
  return serve(async (req, res) => {
    if (req.method === 'GET') return res.setHeader('content-type', 'text/html').end(PAGE)
    const answer = await receive(req, namer, options).catch(({ code }) => ({ code }))
    res.writeHead(answer.code ? 413 : 200, { 'content-type': 'text/plain; charset=utf-8' })
    res.end(JSON.stringify(answer))
  })
}

function clientTests(send) {
  test('sends a file and a field', async () => {
    const { fields, files } = JSON.parse(await send(await setUp(), CONTENT))
    expect([fields, files]).toMatchObject([{ note: 'é 语' }, [{ displayName: NAME }]])
    expect(fs.readFileSync(files[0].path).equals(CONTENT)).toBe(true)
  })

  test('gets the answer when a file is far too large', async () => {
    expect(await send(await setUp(), Buffer.alloc(60 * 2 ** 20))).toContain('LIMIT_FILE_SIZE')
  })
}

describe('fetch', () => {
  clientTests(async (url, content) => {
    const body = new FormData()
    body.append('file', new File([content], NAME))
    body.append('note', 'é 语')
    return (await fetch(url, { method: 'POST', body })).text()
  })
})

describe.skipIf(!available(['curl', '--version'], 'apt-get install curl'))('curl', () => {
  clientTests(async (url, content) => {
    const file = write(scratch(), NAME, content).replaceAll('"', '\\"')
    return (await run('curl', ['-sS', '-F', `file=@"${file}"`, '-F', 'note=é 语', url])).stdout
  })
})

describe.skipIf(!hasChromium())('Chromium', () => {
  const newPage = useChromium()
  clientTests(async (url, content) => {
    const page = await newPage()
    await page.goto(url)
    await page.setInputFiles('[name=file]', write(scratch(), NAME, content))
    await page.click('button')
    return page.textContent('pre')
  })
})
