import type { Request } from 'express'
import type { UploadedFile } from './file-info.js'

const NAMING = [
  'key',
  'ticket',
  'path',
  'filename',
  'destination',
  'bucket',
  'objectKey',
  'etag',
  'fingerprint',
  'siblings',
]

/** The files that multer has put on a request. They are copies of those that an engine sees. */
export function filesOf({ file, files = [] }: Request): UploadedFile[] {
  const many = Object.values(files).flat() as UploadedFile[]
  return file ? [file, ...many] : many
}

/**
 * Removes files from a request, and deletes the properties that name them. Error handlers often delete
 * what `req.file` names, and a name that was given up may already be another upload's.
 */
export function disown(req: Request, copies: UploadedFile[]): void {
  for (const copy of copies) {
    for (const property of NAMING) Reflect.deleteProperty(copy, property)
    const { file, files } = req
    if (file === copy) delete req.file
    // The lists are replaced, since the caller may be going through one.
    if (Array.isArray(files)) req.files = without(files, copy)
    else if (files?.[copy.fieldname]) {
      const rest = (files[copy.fieldname] = without(files[copy.fieldname] ?? [], copy))
      if (rest.length === 0) Reflect.deleteProperty(files, copy.fieldname)
    }
  }
}

function without(files: UploadedFile[], file: UploadedFile): UploadedFile[] {
  const index = files.indexOf(file)
  return index < 0 ? files : files.toSpliced(index, 1)
}
