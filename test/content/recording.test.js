import express from 'express'
import { memoryStore } from 'nameclaim'
import { uploads } from 'nameclaim/express'
import { describe, expect, test } from 'vitest'
import { hasChromium, useChromium } from '../helpers/browser.js'
import { serve } from '../helpers/http.js'

/** Runs in the page: records a tone, and sends it under a name, or as `blob`. */
async function recordAndSend([mimeType, name]) {
  const audio = new AudioContext()
  const [tone, output] = [audio.createOscillator(), audio.createMediaStreamDestination()]
  tone.connect(output)
  tone.start()
  const recorder = new MediaRecorder(output.stream, { mimeType })
  const chunks = []
  recorder.ondataavailable = ({ data }) => {
    chunks.push(data)
    if (data.size > 0 && recorder.state === 'recording') recorder.stop()
  }
  recorder.start(200)
  await new Promise((stopped) => (recorder.onstop = stopped))
  const body = new FormData()
  body.append('file', new Blob(chunks, { type: mimeType }), name ?? 'blob')
  return (await fetch('/', { method: 'POST', body })).text()
}

describe.skipIf(!hasChromium())("Chromium's MediaRecorder", () => {
  const newPage = useChromium('--autoplay-policy=no-user-gesture-required')

  test.each([
    ['audio/webm', 'voice.mp3', ['mp3', 'webm'], 'voice.webm'],
    ['audio/webm', 'voice.wav', undefined, 'voice.webm'],
    ['audio/webm', undefined, ['ogg', 'weba'], 'blob.weba'],
    ['audio/mp4', 'voice.webm', ['webm', 'mp4', 'm4a'], 'voice.m4a'],
    ['audio/webm', 'voice.mp3', ['mp3'], expect.stringContaining('are not allowed')],
  ])('%s called %s, with allow %j', async (type, name, allow, expected) => {
    const upload = uploads({ store: memoryStore(), format: '%f', checkContent: true, allow })
    const app = express().set('env', 'test')
    app.get('/', (req, res) => res.send('<!doctype html>'))
    app.post('/', upload.single('file'), (req, res) => res.send(req.file.key))
    const page = await newPage()
    await page.goto(await serve(app))
    expect(await page.evaluate(recordAndSend, [type, name])).toEqual(expected)
  })
})
