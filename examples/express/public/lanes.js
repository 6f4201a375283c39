// Lets a few uploads run at a time, while the others wait in order.

const LANES = 3

const waiting = new Set()
const running = new Set()

/**
 * Runs `work` when a lane is free. When `signal` fires, waiting work is rejected and never starts.
 * Running work gives up its lane at once, even if it takes longer to end.
 */
export async function inLane(signal, work) {
  let start
  const leave = () => {
    waiting.delete(start)
    running.delete(start)
    fillLanes()
  }
  try {
    await new Promise((resolve, reject) => {
      start = resolve
      signal.addEventListener('abort', () => {
        reject(signal.reason)
        leave()
      })
      waiting.add(start)
      fillLanes()
    })
    return await work()
  } finally {
    leave()
  }
}

function fillLanes() {
  for (const start of waiting) {
    if (running.size === LANES) return
    waiting.delete(start)
    running.add(start)
    start()
  }
}
