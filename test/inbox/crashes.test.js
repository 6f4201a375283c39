// A keep that is killed at each of its steps on disk.
import { createNamer } from 'nameclaim'
import { createInbox } from 'nameclaim/inbox'
import { describe, expect, test } from 'vitest'
import { hasStrace, startWorker } from '../helpers/faults.js'
import { filesIn, finishedIn, read, scratch } from '../helpers/files.js'
import { runScript } from '../helpers/processes.js'

const INBOX = `import { createNamer } from 'nameclaim'
  import { createInbox } from 'nameclaim/inbox'
  const inbox = createInbox(createNamer({ dir: args.dir, format: args.format }))`
const KEEP = "inbox.keep(args.ticket, { siblings: { '.xmp': 'notes' } })"
const NO_LINKS = 'inject=/^link:error=EPERM'

describe.skipIf(!hasStrace())('on disk', () => {
  async function setUp(format) {
    const dir = scratch()
    const namer = createNamer({ dir, format })
    const { ticket } = await createInbox(namer).put('a.txt', 'mine')
    const contents = () => finishedIn(dir).map((name) => [name, read(dir, name)])
    const waiting = () => filesIn(dir).filter((name) => /\.(?:data|sibling-\w+)$/.test(name))
    return { namer, contents, waiting, args: { dir, format, ticket } }
  }

  test.each([
    ['%8r%e', '/^link', 5, []],
    ['%8r%e', '/^unlink', 5, []],
    ['%b%[-%i%]%e', '/^link', 5, []],
    ['%8r%e', '/^unlink', 5, [NO_LINKS]],
  ])(
    'with %s, SIGKILL before each %s leaves one set after a retry (%i, %j)',
    async (format, call, least, faults) => {
      let step = 1
      for (let died = true; died; step++) {
        const { namer, contents, waiting, args } = await setUp(format)
        const kill = `inject=${call}:signal=KILL:when=${step}`
        ;({ died } = await startWorker(INBOX, args).askTraced(KEEP, kill, ...faults))
        await namer.sweep({ olderThan: 0 })
        const kept = await runScript(`${INBOX}\nconsole.log(JSON.stringify(await ${KEEP}))`, args)
        expect(contents()).toEqual([
          [kept.name, 'mine'],
          [kept.siblings['.xmp'].name, 'notes'],
        ])
        expect(waiting()).toEqual([])
      }
      expect(step).toBeGreaterThan(least)
    },
  )

  test('a retry finds its file, though an earlier name has become free', async () => {
    const { namer, contents, args } = await setUp('%b%[-%i%]%e')
    await namer('a.txt')
    // The links are: the first try, its name, the second try, its name, and the decision.
    await startWorker(INBOX, args).askTraced(
      'inbox.keep(args.ticket)',
      'inject=/^link:signal=KILL:when=5',
    )
    await namer.release('a.txt')
    expect(contents()).toEqual([['a-1.txt', 'mine']])
    await createInbox(namer).keep(args.ticket)
    expect(contents()).toEqual([['a-1.txt', 'mine']])
  })

  test('a full disk leaves the upload for later', async () => {
    const { contents, args } = await setUp('%f')
    const worker = startWorker(INBOX, args)
    expect((await worker.askTraced(KEEP, 'inject=/^link:error=ENOSPC:when=3+')).code).toBe('ENOSPC')
    await worker.ask(KEEP)
    expect(contents()).toEqual([
      ['a.txt', 'mine'],
      ['a.xmp', 'notes'],
    ])
  })
})
