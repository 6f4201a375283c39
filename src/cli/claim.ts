import { buffer } from 'node:stream/consumers'
import type { Command } from 'commander'
import { addCommand, ENCODING_FLAG, withOutput } from './command.js'
import { addNamerFlags, namerOf, type NamerFlags } from './namer-flags.js'
import { messageOf, type Output } from './output.js'
import { namesIn } from './text.js'

interface Flags extends NamerFlags {
  dryRun?: boolean
  encoding?: string
}

export function addClaim(program: Command): void {
  const command = addCommand(
    program,
    'claim <name...>',
    'claim safe, unique names; - reads them from stdin',
    [
      "nameclaim claim --dir uploads 'My résumé.pdf'",
      "ls | nameclaim claim - --dry-run --format '%b%e'",
    ],
  )
  addNamerFlags(command)
    .option('--digest <hex>', "the content's hash, for %x")
    .option('--dry-run', 'only render the names')
    .option('--no-touch', 'find free names, but leave no placeholders')
    .addOption(ENCODING_FLAG)
    .action(withOutput(claim))
}

async function claim(output: Output, given: string[], flags: Flags): Promise<void> {
  const [namer, naming] = namerOf(flags)
  const call = { ...naming, digest: flags.digest }
  const listed = given.includes('-') ? await readList(output, flags) : []
  const names = given.flatMap((name) => (name === '-' ? listed.splice(0) : name))
  await output.each(names, async (name) => {
    output.result(flags.dryRun ? namer.preview(name, call) : await namer(name, call))
  })
}

/** The whole list is read first, so that a damaged one claims nothing. */
async function readList(output: Output, { encoding }: Flags): Promise<string[]> {
  try {
    return namesIn(await buffer(process.stdin), output.flags.null ?? false, encoding)
  } catch (error) {
    throw new Error(`The list on stdin can't be read. ${messageOf(error)}`, { cause: error })
  }
}
