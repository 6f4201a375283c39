import entry = require('./unique-file-name.cjs')
declare const uniqueFileName: typeof entry.default
declare namespace uniqueFileName {
  type Options = entry.Options
}
export = uniqueFileName
