import { execFileSync, spawnSync } from 'node:child_process'

export const CONDA_PROBE = ['micromamba', '--version']
export const HOW_TO_GET_CONDA = 'micromamba, which installs the rest from conda-forge'

export const hasConda = () => spawnSync(CONDA_PROBE[0], CONDA_PROBE.slice(1)).status === 0

/** Installs a program from conda-forge into a new folder, and gives that folder. */
export function installFromConda(dir, spec, ...options) {
  const channel = ['--override-channels', '--channel', 'conda-forge']
  execFileSync('micromamba', ['create', '-qy', '--prefix', dir, ...channel, ...options, spec])
  return dir
}
