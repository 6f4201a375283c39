// exports.json is a promise: a name may be added to it, and never taken out.
import path from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { filesIn, read, ROOT } from '../helpers/files.js'
import listed from './exports.json' with { type: 'json' }

const entries = Object.entries(JSON.parse(read(ROOT, 'package.json')).exports)
  .filter(([, entry]) => entry.import)
  .map(([subpath, entry]) => [`nameclaim${subpath.slice(1)}`, path.join(ROOT, entry.import.types)])
const program = ts.createProgram(
  entries.map(([, file]) => file),
  { module: ts.ModuleKind.NodeNext },
)
const checker = program.getTypeChecker()

function exportsOf(file) {
  return checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
    .map((symbol) => {
      const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
      const comment = ts.displayPartsToString(target.getDocumentationComment(checker))
      return { name: symbol.name, isValue: Boolean(target.flags & ts.SymbolFlags.Value), comment }
    })
}

test('the exports are those on the list', () => {
  const actual = entries.map(([entry, file]) => {
    const names = (isValue) =>
      exportsOf(file)
        .flatMap((each) => (each.isValue === isValue ? each.name : []))
        .sort()
    return [entry, { values: names(true), types: names(false) }]
  })
  expect(Object.fromEntries(actual)).toEqual(listed)
})

test.each(entries)('every export of %s has a doc comment', (_, file) => {
  expect(exportsOf(file).filter(({ comment }) => comment === '')).toEqual([])
})

test.each(['esm', 'cjs'])('dist/%s holds each module once', (format) => {
  const modules = filesIn(`${ROOT}/dist/${format}`)
    .filter((file) => /\.c?js$/.test(file))
    .flatMap((file) => read(ROOT, 'dist', format, file).match(/(?<=^\/\/#region )src.*/gm) ?? [])
  expect(modules).toContain('src/claim/loop.ts')
  expect(modules).toEqual([...new Set(modules)])
})
