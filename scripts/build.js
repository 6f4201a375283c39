// Builds dist/: every entry as an ES module and as CommonJS, with types for both.
import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import fs from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'
import { build } from 'esbuild'

const STAMP = 'dist/.fingerprint'
const SETTINGS = ['package.json', 'package-lock.json', 'tsconfig.json', 'scripts/build.js']

const manifest = JSON.parse(fs.readFileSync('package.json', 'utf8'))

// package.json's "exports" is the one list of entries. Each is built from its namesake in src/.
const entries = Object.values(manifest.exports)
  .filter((entry) => entry.import)
  .map((entry) => entry.import.default.replace(/^\.\/dist\/esm\/(.*)\.js$/, 'src/$1.ts'))
const commands = Object.values(manifest.bin ?? {}).map((file) =>
  file.replace(/^dist\/esm\/(.*)\.js$/, 'src/$1.ts'),
)

// These are development dependencies whose code is built into dist/. Two are ES modules only, which
// `require` can't load on every Node 20 or under Jest. And all may first be needed in the middle of
// an upload, where looking up a package by name turns EMFILE into "module not found".
const VENDORED = {
  'any-ascii': 'any-ascii',
  'file-type/core': 'file-type',
  'mime-types': 'mime-types',
  slugify: 'slugify',
  wanakana: 'wanakana',
}

const common = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  charset: 'utf8',
  metafile: true,
  logLevel: 'warning',
  external: Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }),
  define: { PACKAGE_VERSION: JSON.stringify(manifest.version) },
}

function redirect(filter, pathOf) {
  const setup = (bundler) =>
    bundler.onResolve({ filter }, (found) => ({ path: pathOf(found.path), external: true }))
  return { name: 'redirect', setup }
}

/** Each entry is one file, since every further file that is loaded costs time. */
function buildEntry(source, format) {
  const outfile = source.replace(/^src(.*)\.ts$/, `dist/${format}$1.js`)
  const onDemand = path.posix.relative(path.posix.dirname(outfile), 'dist/on-demand.cjs')
  const plugins = [redirect(/\/on-demand\.js$/, () => onDemand)]
  return build({ ...common, entryPoints: [source], outfile, format, plugins })
}

function buildOnDemand() {
  const vendored = new RegExp(`^(${Object.keys(VENDORED).join('|')})$`)
  return build({
    ...common,
    entryPoints: ['src/on-demand.ts'],
    outfile: 'dist/on-demand.cjs',
    format: 'cjs',
    plugins: [redirect(vendored, (name) => `./vendor/${VENDORED[name]}.cjs`)],
  })
}

/** Built as for a browser, they `require` nothing of Node's, which an ES module bundle can't do. */
function buildVendored() {
  return build({
    ...common,
    entryPoints: Object.entries(VENDORED).map(([name, out]) => ({ in: name, out })),
    outdir: 'dist/vendor',
    outExtension: { '.js': '.cjs' },
    format: 'cjs',
    platform: 'browser',
    alias: { path: 'path-browserify' },
    define: { localStorage: 'undefined' },
  })
}

function writeTypes() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
  execFileSync(process.execPath, [tsc, '--noCheck'], { stdio: 'inherit' })
  fs.cpSync('dist/esm', 'dist/cjs', { recursive: true, filter: (file) => !file.endsWith('.js') })
  fs.writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n')
}

/** `require` gives this drop-in's function itself, as the original does. */
function writeFunctionEntry() {
  const base = 'dist/cjs/compat/unique-file-name'
  const inner = "require('./unique-file-name.js')"
  fs.writeFileSync(`${base}.cjs`, `module.exports = ${inner}.default\n`)
  fs.writeFileSync(
    `${base}.d.cts`,
    `import entry = ${inner}\n` +
      'declare const uniqueFileName: typeof entry.default\n' +
      'declare namespace uniqueFileName { type Options = entry.Options }\n' +
      'export = uniqueFileName\n',
  )
}

function writeLicences(results) {
  const inputs = results.flatMap(({ metafile }) => Object.keys(metafile.inputs))
  const folders = inputs.map((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input)?.[0])
  const notices = [...new Set(folders.filter(Boolean))].sort().map((folder) => {
    const { name, version, license } = JSON.parse(fs.readFileSync(`${folder}/package.json`, 'utf8'))
    const file = fs.readdirSync(folder).find((each) => /^licen[cs]e/i.test(each))
    const text = file ? fs.readFileSync(`${folder}/${file}`, 'utf8') : license
    return `${name} ${version}\n\n${text.trim()}\n`
  })
  fs.writeFileSync('dist/THIRD-PARTY-LICENSES', notices.join(`\n${'-'.repeat(72)}\n\n`))
}

/** A hash of all that dist/ is made from. */
function fingerprint() {
  const sources = fs.readdirSync('src', { recursive: true }).filter((file) => file.endsWith('.ts'))
  const hash = createHash('sha256')
  for (const file of [...SETTINGS, ...sources.sort().map((source) => `src/${source}`)]) {
    hash.update(file).update(fs.readFileSync(file))
  }
  return hash.digest('hex')
}

// A second `npm start` must not take dist/ away from under the first.
const wanted = fingerprint()
if (!fs.existsSync(STAMP) || fs.readFileSync(STAMP, 'utf8') !== wanted) {
  fs.rmSync('dist', { recursive: true, force: true })
  const results = await Promise.all([
    ...[...entries, ...commands].map((source) => buildEntry(source, 'esm')),
    ...entries.map((source) => buildEntry(source, 'cjs')),
    buildOnDemand(),
    buildVendored(),
  ])
  writeTypes()
  writeFunctionEntry()
  writeLicences(results)
  fs.writeFileSync(STAMP, wanted)
}
