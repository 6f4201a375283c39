// Names are strangers' text. They reach the page only through `textContent`, never as HTML.
import { straightToBucket, throughServer } from './send.js'
import { onFiles } from './sources.js'

const AT_ONCE = 3
const PICTURE = /\.(?:png|jpe?g|gif|webp|avif|bmp)$/i

const waiting = []
let running = 0
let maxSize = Infinity

onFiles((upload) => {
  const send = document.getElementById('direct').checked ? straightToBucket : throughServer
  waiting.push({ ...upload, send, row: new Row(upload.path) })
  startNext()
})

// Knowing the limit only saves sending a file that the server would refuse.
fetch('limits').then(async (response) => {
  const { fileSize, direct } = await response.json()
  maxSize = fileSize
  document.getElementById('direct-choice').hidden = !direct
  document.getElementById('limit').prepend(`Up to ${maxSize / 2 ** 20} MiB each. `)
})

async function startNext() {
  if (running === AT_ONCE || waiting.length === 0) return
  const { file, path, send, row } = waiting.shift()
  running++
  try {
    if (file.size > maxSize) throw new Error(`The file is larger than ${maxSize / 2 ** 20} MiB.`)
    row.showStored(await send(file, path, row))
  } catch (error) {
    if (!row.signal.aborted) row.showProblem(error.message)
  }
  running--
  startNext()
}

/** One file's line in the list. */
class Row {
  #element = document.getElementById('upload-row').content.firstElementChild.cloneNode(true)
  #cancelled = new AbortController()
  signal = this.#cancelled.signal

  constructor(path) {
    this.#part('.own').textContent = path
    this.#part('.thumbnail').textContent = /\.(\w{1,5})$/.exec(path)?.[1] ?? 'file'
    this.#part('progress').ariaLabel = `Uploading ${path}`
    this.#part('button').ariaLabel = `Cancel ${path}`
    this.#part('button').onclick = () => {
      this.#cancelled.abort()
      this.#finish('quiet', 'Cancelled.')
    }
    document.getElementById('uploads').append(this.#element)
  }

  showProgress(share) {
    if (this.signal.aborted) return
    this.#part('progress').value = share
    // Once the server has it all, it will be stored whatever is pressed.
    if (share === 1) this.#dropButton()
  }

  showStored({ key, displayName, url, existed }) {
    this.#part('.own').textContent = displayName
    this.#finish(
      'stored',
      Object.assign(document.createElement('a'), { href: url, textContent: key }),
    )
    if (existed) {
      const note = { className: 'quiet', textContent: 'Already stored.' }
      this.#part('.outcome').append(Object.assign(document.createElement('div'), note))
    }
    if (!PICTURE.test(key)) return
    const image = Object.assign(new Image(), { src: url, alt: '' })
    image.onload = () => this.#part('.thumbnail').replaceChildren(image)
  }

  showProblem(message) {
    this.#finish('problem', message)
  }

  #finish(kind, outcome) {
    this.#dropButton()
    this.#part('progress').remove()
    this.#part('.outcome').classList.add(kind)
    this.#part('.outcome').replaceChildren(outcome)
  }

  #dropButton() {
    // The keyboard keeps its place in the list.
    if (this.#element.contains(document.activeElement)) this.#element.focus()
    this.#part('button')?.remove()
  }

  #part(selector) {
    return this.#element.querySelector(selector)
  }
}
