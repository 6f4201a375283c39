import { openBucket } from './bucket.js'
import { Calls, LENGTHS } from './calls.js'
import { openFolder } from './folder.js'
import { History } from './history.js'
import { DAY, Machine } from './machine.js'
import { Model } from './model.js'
import { ORPHAN_AGE } from './rows.js'

const WORLDS = { bucket: openBucket, folder: openFolder }
const PLAIN = { pick: 0, album: 0, faults: [] }

/** Runs one program, and gives its machine. It throws if a promise is broken, with the `trace`. */
export async function run(program, scheduler) {
  const machine = new Machine(scheduler)
  const history = new History()
  const world = WORLDS[program.store](history, program)
  const model = new Model(program, history)
  const calls = new Calls(program, world, model)

  function start(call) {
    const { kind } = call
    const stepOf = ({ at }) => Math.floor((at * LENGTHS[kind] * world.pace) / 100)
    const faults = new Map(call.faults.map((fault) => [stepOf(fault), fault]))
    const label = `${kind} #${machine.callers.length}`
    return machine.start(label, faults, (caller) => calls[kind](call, caller))
  }

  async function alone(kind, pick = 0, more = {}) {
    const caller = start({ ...PLAIN, kind, pick, ...more })
    await machine.settle([caller])
    return caller.outcome
  }

  /** Once the store is well, the app comes back to each ticket. */
  async function finishTickets() {
    for (const pick of model.waiting.keys()) {
      if (program.dropsFirst) await alone('drop', pick)
      if ((await alone('keep', pick)).error) await alone('drop', pick)
    }
    await machine.rest()
  }

  const hidden = () => [...world.contents().keys()].filter((name) => name.includes('.nameclaim'))

  async function checkLeftovers() {
    const leaks = world.leaks().map(({ file }) => file)
    model.expect(leaks.length === 0, `Still open: ${leaks}`)
    const staged = hidden().filter((name) => !name.includes('/inbox/'))
    const isCalm = !machine.callers.some(({ wasHit }) => wasHit)
    model.expect(!isCalm || staged.length === 0, `Left with no fault: ${staged}`)

    for (const caller of machine.callers) caller.isDead = true
    machine.skip(2 * DAY)
    await alone('sweep')
    model.expect(hidden().length === 0, `Left after a sweep: ${hidden()}`)
  }

  try {
    await alone('put')
    if (program.hasRows) {
      await alone('addRow', 0, { hasSiblings: program.dropsFirst, isCommon: true })
      await alone('addRow', 3)
    }
    for (const [index, round] of program.rounds.entries()) {
      if (program.hasRows && index === program.agesBefore) {
        await machine.rest()
        machine.skip(2 * ORPHAN_AGE)
      }
      await machine.settle(round.map(start))
    }
    await machine.rest()
    await finishTickets()
    await checkLeftovers()
    for (const caller of machine.callers) model.checkOutcome(caller)
    model.checkFiles(world.contents())
    const [problem] = [...machine.escaped.map((error) => error.stack), ...model.problems]
    if (problem) throw new Error(problem)
    return machine
  } catch (error) {
    throw Object.assign(error, { trace: machine.trace })
  } finally {
    world.close()
  }
}
