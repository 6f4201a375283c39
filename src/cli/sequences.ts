import { Option, type Command } from 'commander'
import { startOf } from '../files/advance.js'
import { checkSequence, sequence } from '../files/sequence.js'
import { SEQUENCE_RULES, type SequenceOptions } from '../files/sequence-options.js'
import { optionsKnownTo, withOptions } from '../option-checks.js'
import { addCommand, ENCODING_FLAG, integer, withOutput } from './command.js'
import { readConfiguration } from './configuration.js'
import { UsageError, type Output } from './output.js'
import { forget, nextRemembered, rememberedKeys } from './remembered.js'

interface Flags extends Omit<SequenceOptions, 'delimiter' | 'create'> {
  delimiter?: string | false
  directory?: 'self' | 'parent'
  file?: 'write' | 'overwrite'
  cache?: string
  encoding?: string
}

export function addSequenceCommands(program: Command): void {
  addSequenceFlags(
    addCommand(program, 'new <path>', 'claim the next path of a sequence', [
      'nameclaim new run.log',
      'nameclaim new shot.png --add always --position middle --digits 4 --cache shots',
    ]),
  ).action(withOutput((output, path: string, flags: Flags) => printNext(output, path, {}, flags)))

  addCommand(program, 'cache <key>', 'go on with a remembered sequence', [
    'nameclaim cache shots',
  ]).action(withOutput(async (output, key: string) => output.result(await nextRemembered(key))))

  addCommand(program, 'list-cache', 'list the keys of remembered sequences', [
    'nameclaim list-cache',
  ]).action(
    withOutput(async (output) => (await rememberedKeys()).forEach((key) => output.result(key))),
  )

  addCommand(program, 'delete-cache <key>', 'forget a remembered sequence', [
    'nameclaim delete-cache shots',
  ]).action(withOutput((_output, key: string) => forget(key)))

  addSequenceFlags(
    addCommand(program, 'config <name> [path]', 'new, with options from a configuration', [
      `echo '{ "type": "time" }' > ~/.config/nameclaim/logs.json`,
      'nameclaim config logs run.log',
    ]),
  )
    .addOption(ENCODING_FLAG)
    .action(withOutput(printConfigured))
}

function addSequenceFlags(command: Command): Command {
  const choice = (flags: string, description: string, ...choices: string[]): Option =>
    new Option(flags, description).choices(choices)
  return command
    .option('-s, --start <n>', 'the first number (default: 0)', integer)
    .option('-i, --digits <n>', 'pad numbers to this many digits (default: 2)', integer)
    .option('-d, --delimiter <text>', 'stands between the name and the added part')
    .option('-n, --no-delimiter', 'nothing stands between them')
    .addOption(choice('-t, --type <type>', 'what is added', 'number', 'time'))
    .option('-f, --format <template>', 'a template for the added part')
    .addOption(choice('-p, --position <where>', 'where it is added', 'suffix', 'prefix', 'middle'))
    .addOption(choice('-P, --path <kind>', 'how the path is printed', 'absolute', 'relative'))
    .option('-e, --extension <extension>', "replaces the path's extension")
    .addOption(choice('-a, --add <when>', 'when a part is added', 'auto', 'always', 'prohibit'))
    .addOption(choice('-D, --directory <which>', 'create a folder and no file', 'self', 'parent'))
    .addOption(choice('-F, --file <how>', 'create an empty file', 'write', 'overwrite'))
    .option('-c, --cache <key>', 'remember the sequence under this key')
}

async function printConfigured(
  output: Output,
  name: string,
  path: string | undefined,
  flags: Flags,
): Promise<void> {
  const { base, options } = await readConfiguration(name, flags.encoding)
  await printNext(output, path ?? base, options, flags)
}

async function printNext(
  output: Output,
  file: string,
  configured: SequenceOptions,
  flags: Flags,
): Promise<void> {
  const options = withOptions(configured, optionsOf(flags))
  if (flags.cache === undefined) output.result(await sequence(file, options).next())
  else {
    const fresh = { path: checkSequence(file, options), options, position: startOf(options) }
    output.result(await nextRemembered(flags.cache, fresh))
  }
}

function optionsOf(flags: Flags): SequenceOptions {
  const { delimiter, directory, file } = flags
  if (directory === 'self' && file) {
    throw new UsageError("A path can't be both a folder and a file. Drop --directory or --file.")
  }
  const CREATE = {
    write: 'file',
    overwrite: 'overwrite',
    self: 'directory',
    parent: 'parent',
  } as const
  const asked = file ?? directory
  return {
    ...optionsKnownTo(SEQUENCE_RULES, flags),
    delimiter: delimiter === false ? '' : delimiter,
    create: asked && CREATE[asked],
  }
}
