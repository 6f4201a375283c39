// The status that a client gets when the app has no error handler of its own.
import multipart from '@fastify/multipart'
import koaMulter from '@koa/multer'
import { Controller, Module, Post, UseInterceptors } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { FileInterceptor } from '@nestjs/platform-express'
import express from 'express'
import Fastify from 'fastify'
import Koa from 'koa'
import multer from 'multer'
import { createNamer, memoryStore } from 'nameclaim'
import { uploads } from 'nameclaim/express'
import { multerStorage } from 'nameclaim/multer'
import { describe, expect, onTestFinished, test } from 'vitest'
import { post, serve } from '../helpers/http.js'

const onExpress = (upload) =>
  serve(
    express()
      .set('env', 'test')
      .use(upload.single('files'), (req, res) => res.end()),
  )

const SERVERS = {
  Express: (namer) => onExpress(multer({ storage: multerStorage(namer) })),
  'Express with uploads()': (namer) => onExpress(uploads(namer)),

  Koa(namer) {
    const app = Object.assign(new Koa(), { silent: true })
    app.use(koaMulter({ storage: multerStorage(namer) }).single('files'))
    return serve(app.use((ctx) => (ctx.body = 'stored')).callback())
  },

  Fastify(namer) {
    const app = Fastify({ forceCloseConnections: true }).register(multipart)
    app.post('/', async (request) => {
      const { filename, file } = await request.file()
      return namer.save(filename, file)
    })
    onTestFinished(() => app.close())
    return app.listen({ host: '127.0.0.1', port: 0 })
  },

  async NestJS(namer) {
    class Uploads {
      upload() {}
    }
    class App {}
    const interceptor = FileInterceptor('files', { storage: multerStorage(namer) })
    const method = Object.getOwnPropertyDescriptor(Uploads.prototype, 'upload')
    for (const decorate of [Post(), UseInterceptors(interceptor)])
      decorate(Uploads.prototype, 'upload', method)
    Controller()(Uploads)
    Module({ controllers: [Uploads] })(App)
    const app = await NestFactory.create(App, { logger: false, forceCloseConnections: true })
    onTestFinished(() => app.close())
    await app.listen(0, '127.0.0.1')
    return app.getUrl()
  },
}

describe.each(Object.entries(SERVERS))('%s', (_, start) => {
  test.each([
    [415, { allow: ['png'] }, 'are not allowed'],
    [415, { checkContent: true, format: '%b.png' }, 'the file is really text'],
    [400, { format: '%{album}/%f' }, 'needs a value'],
    [400, { maxBytes: 3 }, 'made to fit'],
    [409, { exists: () => true }, 'No free name'],
    [500, { touch: () => undefined }, ''],
  ])('answers %i for %j', async (status, options, words) => {
    const url = await start(createNamer({ store: memoryStore(), format: '%f', ...options }))
    const answer = await post(url, { name: 'a.txt', data: 'text' })
    expect(answer.status).toBe(status)
    expect(JSON.stringify(answer.body)).toContain(words)
  })
})

test.each([
  [413, [{ name: 'a.txt', data: 'too long' }]],
  [413, [{ field: 'note', data: 'too long' }]],
  [413, [{ field: 'n'.repeat(101), data: '' }]],
  [400, [{ field: 'stray', name: 'a.txt' }]],
])("uploads() gives multer's refusals a status: %i for %j", async (status, parts) => {
  const limits = { fileSize: 3, fieldSize: 3, fieldNameSize: 100 }
  const url = await onExpress(uploads({ store: memoryStore(), limits }))
  expect((await post(url, ...parts)).status).toBe(status)
})
