// What really happened to each name, as the store itself saw it.
import { machine } from './machine.js'

/** Contents are a short text, and then padding. */
export const summaryOf = (bytes) => `${bytes.toString('latin1', 0, 80).trimEnd()} (${bytes.length})`

export class History {
  /** Every file that has had a name, in order. */
  files = []

  /** `inode` is any object that stands for one file on disk, under whatever names. */
  created(name, bytes, inode) {
    if (this.holderOf(name)) machine.escaped.push(new Error(`${name} was overwritten.`))
    const { caller: creator, moment: from } = machine
    // How long after its request was cut off it has landed, or NaN.
    const delay = Date.now() - creator.cutOffAt
    this.files.push({
      name,
      content: summaryOf(bytes),
      inode,
      creator,
      from,
      time: Date.now(),
      delay,
      until: Infinity,
    })
  }

  removed(name) {
    const { caller: remover, moment: until } = machine
    this.onRemoved?.(Object.assign(this.holderOf(name) ?? {}, { remover, until }))
  }

  holderOf(name) {
    return this.present().find((file) => file.name === name)
  }

  present() {
    return this.files.filter(({ until }) => until === Infinity)
  }

  /** The files that have held a name at any time since a call began. */
  during({ began }, name) {
    return this.files.filter((file) => file.name === name && file.until > began)
  }
}
