/** How new files and folders are made on disk. */
export interface FileOptions {
  /** The exact permissions of new files, such as `0o640`. By default the umask decides. */
  mode?: number | undefined
  /** The exact permissions of new folders, such as `0o750`. By default the umask decides. */
  dirMode?: number | undefined
  /** Flush each file and its folder entries before reporting success. Default: `false`. */
  durable?: boolean | undefined
}
