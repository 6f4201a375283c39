// What AWS and R2 are known to refuse or to ignore, acted by the proxy in front of Ceph.
import { randomBytes, randomUUID } from 'node:crypto'
import { receive } from 'nameclaim/form'
import { createInbox } from 'nameclaim/inbox'
import { serve } from 'nameclaim/serve'
import { describe, expect, test } from 'vitest'
import { sha256, withCode } from '../helpers/common.js'
import { formOf, requestOf } from '../helpers/http.js'
import { firstOf } from '../helpers/proxy.js'
import { hasCeph, useCeph } from '../helpers/s3.js'
import { sendSigned } from './signed-url-contract.js'

const LARGE = randomBytes(6 * 2 ** 20)
const COMPLETE = /^POST .*uploadId/
const DENIED = { status: 403, code: 'AccessDenied' }
const isNew = (request) => /^PUT (?!.*partNumber)|^POST .*uploads/.test(request)
const keyOf = (request) => / \/([^?]*)/.exec(request)[1]
const largeForm = () => requestOf(formOf({ name: 'a', data: LARGE }))

describe.skipIf(!hasCeph())('on Ceph', () => {
  const { setUp } = useCeph()

  test.each([
    ['STANDARD_IA', undefined, 'STANDARD_IA'],
    ['STANDARD_IA', 'STANDARD', 'STANDARD'],
    ['GLACIER', undefined, undefined],
    ['DEEP_ARCHIVE', 'DEEP_ARCHIVE', undefined],
  ])(
    'with files in %s and an inbox in %s, staged bytes are in %s',
    async (files, inbox, staged) => {
      const classes = new Set()
      const { namer, storeClient, bytes } = await setUp({
        probe: false,
        params: { StorageClass: files },
        inboxParams: { StorageClass: inbox },
      })
      // This Ceph has only one class, so the class is noted and taken out.
      storeClient.middlewareStack.add(
        (send, { commandName }) =>
          ({ input: { StorageClass, ...input } }) => {
            if (/^(?:PutObject|CreateMultipart)/.test(commandName) && input.Key !== 'a')
              classes.add(StorageClass)
            return send({ input })
          },
        { step: 'initialize' },
      )
      await receive(largeForm(), namer)
      expect([[...classes], sha256(await bytes('a'))]).toEqual([[staged], sha256(LARGE)])
    },
  )

  describe('a look that finds nothing', () => {
    test.each([undefined, () => ({})])('reports a missing bucket (params: %s)', async (params) => {
      const { namer } = await setUp({ bucket: 'no-such-bucket', params, probe: false })
      const head = (name) =>
        serve(new Request('http://127.0.0.1/', { method: 'HEAD' }), namer, name)
      const releaseFile = (name) => namer.release({ name, fingerprint: 'a'.repeat(20) })
      for (const call of [namer.stat, head, namer.release, releaseFile])
        await expect(call('a')).rejects.toMatchObject({ name: 'NoSuchBucket' })
    })

    test.each([undefined, DENIED])('asks for the bucket once (answer: %j)', async (answer) => {
      const { namer, requests } = await setUp({ decide: firstOf(/^GET/, answer) })
      for (const name of ['a', 'b'])
        await expect(namer.stat(name)).rejects.toThrow(withCode('ERR_NOT_FOUND'))
      expect(requests.map((request) => request.split(' ')[0])).toEqual(['HEAD', 'GET', 'HEAD'])
    })
  })

  describe('after a 409 on its completion', () => {
    /** For the proxy: the first completion of `a` meets a conflict, which ends that upload. */
    function conflictOnce(meanwhile) {
      let ended
      return async (request) => {
        if (!/^POST \/a\?.*uploadId/.test(request)) return undefined
        if (request === ended) return { status: 404, code: 'NoSuchUpload' }
        if (ended) return undefined
        ended = request
        await meanwhile?.()
        return { status: 409, code: 'ConditionalRequestConflict' }
      }
    }

    test('a stream fails with the reason, and leaves nothing', async () => {
      const { namer, requests, isEmpty } = await setUp({ decide: conflictOnce() })
      const message = expect.stringMatching(/another request.*Send the file again/)
      await expect(namer.save('a', LARGE)).rejects.toThrow(withCode('ERR_NAME_TAKEN', { message }))
      expect(requests.filter((request) => COMPLETE.test(request))).toHaveLength(1)
      expect(await isEmpty()).toBe(true)
    })

    test.each([
      ['a form', ({ namer }) => receive(largeForm(), namer)],
      [
        'a keep',
        async ({ namer }) => {
          const inbox = createInbox(namer)
          await inbox.keep((await inbox.put('a', LARGE)).ticket)
        },
      ],
    ])("%s starts again under the next name, and spares a rival's file", async (_, upload) => {
      const s3 = await setUp({ decide: conflictOnce(() => s3.put('a', 'theirs')) })
      await upload(s3)
      expect([`${await s3.bytes('a')}`, await s3.openUploads()]).toEqual(['theirs', []])
      expect(sha256(await s3.bytes('a-1'))).toBe(sha256(LARGE))
    })

    test('a form frees the name that it gives up', async () => {
      const { namer, keys, openUploads } = await setUp({ decide: conflictOnce() })
      await receive(largeForm(), namer)
      expect([await keys(), await openUploads()]).toEqual([['a-1'], []])
    })
  })

  test('a NoSuchUpload in the body of a 200 is explained', async () => {
    const decide = firstOf(COMPLETE, { status: 200, code: 'NoSuchUpload' }, 9)
    const { namer, isEmpty } = await setUp({ decide })
    await expect(namer.save('a', LARGE)).rejects.toThrow(withCode('ERR_NAME_TAKEN'))
    expect(await isEmpty()).toBe(true)
  })

  describe.each([409, 403])("under R2's bucket lock, which answers %i", (status) => {
    async function setUpLock({ otherwise, ...options } = {}) {
      async function decide(request) {
        const key = keyOf(request)
        const changes = isNew(request) || /^POST|^DELETE (?!.*uploadId)/.test(request)
        const isLocked = changes && key.startsWith('a') && (await s3.keys()).includes(key)
        return isLocked ? { status, code: 'ObjectLockedByBucketPolicy' } : otherwise?.(request)
      }
      const s3 = await setUp({ decide, probe: false, ...options })
      return s3
    }

    test('a taken name costs one write, and a release fails at once', async () => {
      const { namer, put, requests, contents } = await setUpLock()
      await put('a', 'theirs')
      await namer.save('a', 'mine')
      await expect(namer.release('a')).rejects.toMatchObject({ name: 'ObjectLockedByBucketPolicy' })
      expect(await contents()).toEqual({ a: 'theirs', 'a-1': 'mine' })
      expect(requests.filter((request) => /^(?:PUT|DELETE) \/a\?/.test(request))).toHaveLength(2)
    })

    test('a write whose reply was lost knows its own object', async () => {
      const otherwise = firstOf(/^PUT \/a\?/, { loseReply() {} })
      const { namer, keys } = await setUpLock({ otherwise })
      expect([(await namer.save('a', 'mine')).name, await keys()]).toEqual(['a', ['a']])
    })

    test('a large file names the option that it needs, and is stored with it', async () => {
      await expect((await setUpLock()).namer.save('a', LARGE)).rejects.toThrow(
        'onlyIfNoneMatch: true',
      )
      const isOpening = firstOf(/^POST \/a\?uploads/, true)
      const { namer, put, bytes } = await setUpLock({
        onlyIfNoneMatch: true,
        otherwise: async (request) => void (isOpening(request) && (await put('a', 'theirs'))),
      })
      expect((await namer.save('a', LARGE)).name).toBe('a-1')
      expect(`${await bytes('a')}`).toBe('theirs')
    })
  })

  describe.each([
    ['each write', /^PUT|^POST/],
    ['every answer', /^/],
  ])('where %s has a version id that the server ignores', (_, pattern) => {
    async function setUpIds(otherwise) {
      const ids = new Map()
      function rewrite(headers) {
        if (!headers.etag) return
        if (!ids.has(headers.etag)) ids.set(headers.etag, randomUUID())
        headers['x-amz-version-id'] = ids.get(headers.etag)
      }
      const s3 = await setUp({
        decide: (request) => otherwise?.(request) ?? (pattern.test(request) && { rewrite }),
      })
      s3.storeClient.middlewareStack.add(
        (send) => (call) => send({ input: { ...call.input, VersionId: undefined } }),
        { step: 'initialize' },
      )
      return s3
    }

    test('a large file outlasts its placeholder', async () => {
      const { namer, keys, bytes } = await setUpIds()
      await namer.save('a', LARGE)
      await receive(largeForm(), namer)
      expect(await keys()).toEqual(['a', 'a-1'])
      expect(sha256(await bytes('a'))).toBe(sha256(LARGE))
    })

    test('a large file stays even if the look by its id is denied', async () => {
      const { namer, keys, storeClient } = await setUpIds()
      const denied = Object.assign(new Error('Denied'), { $metadata: { httpStatusCode: 403 } })
      storeClient.middlewareStack.add(
        (send, { commandName }) =>
          (call) =>
            commandName === 'HeadObjectCommand' && call.input.VersionId
              ? Promise.reject(denied)
              : send(call),
        { step: 'initialize', priority: 'high' },
      )
      await namer.save('a', LARGE)
      expect(await keys()).toEqual(['a'])
    })

    test('a direct upload stays sealed', async () => {
      const inbox = createInbox((await setUpIds()).namer)
      const signed = await inbox.presign('a', { size: 4 })
      await sendSigned(signed, 'mine')
      await inbox.drop(signed.ticket)
      expect(await sendSigned(signed, 'evil')).toBe(412)
    })

    test("an undo that loses its reply spares the name's next holder", async () => {
      const loseReply = () => s3.put('a', 'theirs')
      const [loses, fails] = [firstOf(/^DELETE \/a\?(?!.*uploadId)/, { loseReply }), /partNumber=2/]
      const s3 = await setUpIds((request) => (fails.test(request) ? DENIED : loses(request)))
      await expect(s3.namer.save('a', LARGE)).rejects.toMatchObject({ name: 'AccessDenied' })
      expect(await s3.contents()).toEqual({ a: 'theirs' })
    })
  })

  test.each([false, true])(
    "a placeholder's real version is deleted only if it can be read (denied: %s)",
    async (isDenied) => {
      const decide = (request) => isDenied && /^HEAD .*versionId/.test(request) && DENIED
      const { namer, send } = await setUp({ decide, probe: false })
      await send('PutBucketVersioning', { VersioningConfiguration: { Status: 'Enabled' } })
      await namer.save('a', LARGE)
      const { Versions } = await send('ListObjectVersions')
      expect(Versions.map(({ Size }) => Size)).toEqual(
        isDenied ? [LARGE.length, 0] : [LARGE.length],
      )
    },
  )
})
