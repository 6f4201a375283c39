// Every way a file can arrive. Each gives `{ file, path }`.
import { byId } from './elements.js'

const fromList = (files) =>
  [...files].map((file) => ({ file, path: file.webkitRelativePath || file.name }))

/** Calls `startPick` for each pick, drop or paste. It gives the function that receives those files. */
export function onFiles(startPick) {
  for (const button of document.querySelectorAll('[data-opens]')) {
    const input = byId(button.dataset.opens)
    button.addEventListener('click', () => input.click())
    input.addEventListener('change', () => {
      fromList(input.files).forEach(startPick())
      // Otherwise picking the same file again would be no change.
      input.value = ''
    })
  }

  addEventListener('paste', (event) => {
    if (event.clipboardData.files.length === 0) return
    event.preventDefault()
    fromList(event.clipboardData.files).forEach(startPick())
  })

  // The whole window takes drops, since the browser would leave the page for one that just misses.
  const zone = byId('drop-zone')
  const problem = byId('drop-problem')
  addEventListener('dragleave', () => zone.classList.remove('active'))
  addEventListener('dragover', (event) => {
    if (!event.dataTransfer.types.includes('Files')) return
    event.preventDefault()
    zone.classList.add('active')
  })
  addEventListener('drop', (event) => {
    if (!event.dataTransfer.types.includes('Files')) return
    event.preventDefault()
    zone.classList.remove('active')
    problem.textContent = ''
    const receive = startPick()
    for (const item of event.dataTransfer.items) {
      const entry = item.webkitGetAsEntry()
      if (entry?.isDirectory) {
        walk(entry, receive).catch(
          () => (problem.textContent = `Not all of ${entry.name} could be read.`),
        )
      } else if (item.kind === 'file') fromList([item.getAsFile()]).forEach(receive)
    }
  })
}

async function walk(entry, receive) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject))
    return receive({ file, path: entry.fullPath.slice(1) })
  }
  const reader = entry.createReader()
  // A folder is read in batches, until one is empty.
  for (;;) {
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))
    if (batch.length === 0) return
    for (const child of batch) await walk(child, receive)
  }
}
