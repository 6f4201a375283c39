import fs from 'node:fs'

/** A build plugin that puts the licence of each bundled package beside the bundle. */
export function licences() {
  return {
    name: 'licences',
    generateBundle() {
      const folderOf = (id) => /^.*node_modules[/\\](?:@[^/\\]+[/\\])?[^/\\]+/.exec(id)?.[0] ?? []
      const folders = new Set([...this.getModuleIds()].flatMap(folderOf))
      const source = [...folders]
        .sort()
        .map(noticeOf)
        .join(`\n${'-'.repeat(72)}\n\n`)
      this.emitFile({ type: 'asset', fileName: 'LICENSES', source })
    },
  }
}

function noticeOf(folder) {
  const { name, version, license } = JSON.parse(fs.readFileSync(`${folder}/package.json`, 'utf8'))
  const file = fs.readdirSync(folder).find((each) => /^licen[cs]e/i.test(each))
  const text = file ? fs.readFileSync(`${folder}/${file}`, 'utf8') : license
  return `${name} ${version}\n\n${text.trim()}\n`
}
