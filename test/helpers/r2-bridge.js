// An R2 binding for Node, whose calls a Worker makes on the real one. miniflare has such a stand-in too,
// but it blocks for every property that is read, and on a busy machine it can mix up its answers.

async function answer(request, { UPLOADS }) {
  const { method, args, upload, hasBytes } = JSON.parse(
    new URL(request.url).searchParams.get('call'),
  )
  if (hasBytes) args[1] = await request.arrayBuffer()
  const target = upload ? UPLOADS.resumeMultipartUpload(...upload) : UPLOADS
  try {
    const result = (await target[method](...args)) ?? null
    if (!result?.body) return Response.json(result)
    const object = encodeURIComponent(JSON.stringify({ ...result, body: undefined }))
    return new Response(result.body, { headers: { object } })
  } catch (error) {
    return new Response(error.message, { status: 400 })
  }
}

export const BRIDGE = {
  name: 'bridge',
  routes: ['bridge.test/*'],
  modules: [
    { type: 'ESModule', path: 'bridge.js', contents: `export default { fetch: ${answer} }` },
  ],
  compatibilityDate: '2026-04-01',
  r2Buckets: ['UPLOADS'],
}

const parse = (json) =>
  JSON.parse(json, (key, value) => (key === 'uploaded' ? new Date(value) : value))

export function bucketBehind(miniflare) {
  async function call(method, args, upload) {
    const hasBytes = method === 'put' || method === 'uploadPart'
    const [body] = hasBytes ? args.splice(1, 1, null) : []
    const query = new URLSearchParams({ call: JSON.stringify({ method, args, upload, hasBytes }) })
    // dispatchFetch always connects to miniflare. The host only chooses the Worker.
    const response = await miniflare.dispatchFetch(`http://bridge.test/?${query}`, {
      method: 'POST',
      body,
    })
    if (!response.ok) throw new Error(await response.text())
    const object = response.headers.get('object')
    if (!object) return parse(await response.text())
    return {
      ...parse(decodeURIComponent(object)),
      body: response.body,
      text: () => response.text(),
    }
  }
  const methods = (names, upload) =>
    Object.fromEntries(names.map((name) => [name, (...args) => call(name, args, upload)]))
  return {
    ...methods(['head', 'get', 'put', 'delete', 'list']),
    async createMultipartUpload(...args) {
      const { key, uploadId } = await call('createMultipartUpload', args)
      return methods(['uploadPart', 'complete', 'abort'], [key, uploadId])
    },
  }
}
