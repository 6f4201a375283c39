import { NameclaimError } from '../errors.js'
import { fitsLimits, MAX_SEGMENT_BYTES } from '../name/segments.js'
import type { NameSource } from '../name/source.js'
import type { Render } from './compile.js'

/** `reserve` is room, in bytes, that must be left after the name's end. */
export type RenderName = (
  name: NameSource,
  attempt: number,
  time: number,
  reserve?: number,
) => string

/** Renders within the limits on length, with as much of the base name as there is room for. */
export function fitted(render: Render, maxBytes: number): RenderName {
  const fits = (text: string, reserve: number): boolean =>
    fitsLimits(reserve > 0 ? text + '_'.repeat(reserve) : text, maxBytes)

  return (name, attempt, time, reserve = 0) => {
    const whole = render({ name, attempt, time, baseBytes: MAX_SEGMENT_BYTES })
    if (fits(whole, reserve)) return whole

    // A cut also trims and defuses, so the room is found by bisection rather than by subtraction.
    let best: string | undefined
    let low = 1
    let high = MAX_SEGMENT_BYTES - 1
    while (low <= high) {
      const baseBytes = (low + high) >> 1
      const text = render({ name, attempt, time, baseBytes })
      if (fits(text, reserve)) {
        best = text
        low = baseBytes + 1
      } else high = baseBytes - 1
    }
    if (best !== undefined) return best
    throw new NameclaimError(
      'ERR_NAME_TOO_LONG',
      `The name can't be made to fit ${maxBytes} bytes, with ${MAX_SEGMENT_BYTES} for each ` +
        'segment. Use shorter folders and values, or give their tags a width, as in "%40{key}".',
    )
  }
}
