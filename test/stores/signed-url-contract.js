import { text } from 'node:stream/consumers'
import { createInbox } from 'nameclaim/inbox'
import { expect, test } from 'vitest'
import { withCode } from '../helpers/common.js'

/** Sends a direct upload, with more headers if need be, and gives the status. */
export const sendSigned = async ({ url, method, headers }, body, more) =>
  (await fetch(url, { method, headers: { ...headers, ...more }, body })).status

/**
 * What a presigned URL must refuse on every S3 server. `open` gives a `namer` and its `bucket`. The
 * server answers a `copy`, and a request that is `lacking` a signed header, with these statuses.
 */
export function signedUrlContract(open, statuses) {
  test('writes once, and only the declared size', async () => {
    const { namer } = await open()
    const inbox = createInbox(namer)
    const signed = await inbox.presign('a', { size: 4 })
    expect(await sendSigned(signed, 'longer')).toBe(403)
    expect([await sendSigned(signed, 'mine'), await sendSigned(signed, 'evil')]).toEqual([200, 412])
    const { name } = await inbox.keep(signed.ticket)
    expect([await sendSigned(signed, 'evil'), await text(await namer.read(name))]).toEqual([
      412,
      'mine',
    ])
  })

  test('gives no way to fill its key with another object', async () => {
    const { namer, bucket } = await open()
    const inbox = createInbox(namer)
    const { etag } = await namer.save('secret', 'abcd')
    const signed = await inbox.presign('a', { size: 4 })
    const without = (pattern) => ({
      ...signed,
      headers: Object.fromEntries(
        Object.entries(signed.headers).filter(([name]) => !pattern.test(name)),
      ),
    })

    expect(signed.headers['x-amz-copy-source-range']).toBe('none')
    for (const [request, more, status = statuses.copy] of [
      [signed, {}],
      [signed, { 'x-amz-metadata-directive': 'REPLACE' }],
      [signed, { 'x-amz-copy-source-range': 'bytes=0-3' }, 403],
      [signed, { 'x-amz-copy-source-if-match': etag }, 403],
      [signed, { 'x-amz-copy-source-if-none-match': '"x"' }],
      [signed, { 'x-amz-copy-source-if-modified-since': new Date(0).toUTCString() }],
      [signed, { 'x-amz-copy-source-if-unmodified-since': new Date(4e12).toUTCString() }],
      [without(/range/), {}, statuses.lacking],
      [without(/source-if-match/), {}, statuses.lacking],
      [without(/copy-source/), {}, statuses.lacking],
    ]) {
      const copy = { 'x-amz-copy-source': `${bucket}/secret`, ...more }
      expect(await sendSigned(request, 'mine', copy), JSON.stringify(more)).toBe(status)
      await expect(inbox.read(signed.ticket)).rejects.toThrow(withCode('ERR_UPLOAD_INCOMPLETE'))
    }
    await sendSigned(signed, 'mine')
    expect(await text(await inbox.read(signed.ticket))).toBe('mine')
  })
}
