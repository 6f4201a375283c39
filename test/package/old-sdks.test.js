// Older releases of the AWS SDK that the peer range allows.
import { crc32 } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { serve } from '../helpers/http.js'
import { useInstalled } from '../helpers/packed.js'
import { runScript } from '../helpers/processes.js'

const FILE = Buffer.alloc(200_000, 'abc')

/** A bucket that sends a checksum. It breaks off the file `cut`, and changes the file `wrong`. */
function bucket(req, res) {
  const checksum = Buffer.alloc(4)
  checksum.writeUInt32BE(crc32(FILE))
  res.writeHead(200, {
    etag: '"1"',
    'content-length': FILE.length,
    'x-amz-checksum-crc32': checksum.toString('base64'),
  })
  if (req.url.includes('/cut')) res.write(FILE.subarray(0, 1000), () => res.destroy())
  else res.end(req.url.includes('/wrong') ? Buffer.alloc(FILE.length) : FILE)
}

const SCRIPT = `import { buffer } from 'node:stream/consumers'
  import { S3Client } from '@aws-sdk/client-s3'
  import { createNamer } from 'nameclaim'
  import { s3Store } from 'nameclaim/s3'
  import { serve } from 'nameclaim/serve'
  const credentials = { accessKeyId: 'a', secretAccessKey: 'b' }
  const { endpoint, cacheMiddleware } = args
  const client = new S3Client({ endpoint, region: 'x', credentials, forcePathStyle: true, cacheMiddleware })
  const namer = createNamer({ store: s3Store({ client, bucket: 'b', probe: false }) })
  const read = async (name) => buffer(await namer.read(name))
  const served = async (name) => (await serve(new Request(endpoint), namer, name)).arrayBuffer()
  const outcomes = []
  for (const name of args.names)
    for (const get of [read, served])
      outcomes.push(await get(name).then(({ byteLength }) => byteLength, () => 'error'))
  console.log(JSON.stringify(outcomes))`

describe.each([
  ['3.700.0', '', false],
  // The helper that checks checksums is the one of its day, which passes on no error.
  ['3.940.0', '@smithy/util-stream@4.5.6', true],
])('@aws-sdk/client-s3 %s', (version, helpers, checks) => {
  const cwd = useInstalled(
    `@aws-sdk/client-s3@${version} @aws-sdk/lib-storage@${version} ${helpers}`,
  )

  test.each([false, true])(
    'a cut body is an error (cacheMiddleware: %s)',
    async (cacheMiddleware) => {
      const args = {
        endpoint: await serve(bucket),
        cacheMiddleware,
        names: ['whole', 'cut', 'wrong'],
      }
      const wrong = checks ? 'error' : FILE.length
      expect(await runScript(SCRIPT, args, { cwd })).toEqual([
        ...[FILE.length, FILE.length],
        ...['error', 'error'],
        ...[wrong, wrong],
      ])
    },
  )
})
