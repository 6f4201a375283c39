import { execFileSync } from 'node:child_process'
import { compare, figure } from './lib/measure.js'
import { FORMAT } from './lib/names.js'

/** Times the statement alone, in a new process. */
const inNewProcess = (type, statement) => () => {
  const script = `const start = performance.now(); ${statement}; console.log(performance.now() - start)`
  return 1000 / Number(execFileSync(process.execPath, [`--input-type=${type}`, '-e', script]))
}

export default async function loading() {
  for (const [type, load] of [
    ['commonjs', 'require'],
    ['module', 'await import'],
  ]) {
    const peer = `(${load}('unique-file-name'))${type === 'module' ? '.default' : ''}`
    await compare(
      `Loading by ${load.split(' ').at(-1)}, and one ASCII name`,
      {
        nameclaim: inNewProcess(
          type,
          `(${load}('nameclaim')).createNamer('${FORMAT}').preview('my file.txt')`,
        ),
        'unique-file-name': inNewProcess(type, `${peer}.format('${FORMAT}', 'my file.txt')`),
      },
      { show: (rate) => `${figure(1000 / rate)} ms` },
    )
  }
}
