import { timeZones } from '#on-demand'

/** A wall clock's reading, by template letter. */
export type Reading = Record<'Y' | 'M' | 'D' | 'h' | 'm' | 's', number>

/** A Date whose local getters answer in the zone. Without a zone, that is the system's. */
export function zonedDate(time: number, timeZone: string | undefined): Date {
  const whole = Math.floor(time)
  return timeZone === undefined ? new Date(whole) : new (timeZones().TZDate)(whole, timeZone)
}

export function readClock(time: number, timeZone: string | undefined): Reading {
  const whole = Math.floor(time)
  const wall = new Date(whole + offsetOf(new Date(whole), timeZone))
  return {
    Y: wall.getUTCFullYear(),
    M: wall.getUTCMonth() + 1,
    D: wall.getUTCDate(),
    h: wall.getUTCHours(),
    m: wall.getUTCMinutes(),
    s: wall.getUTCSeconds(),
  }
}

function offsetOf(date: Date, timeZone: string | undefined): number {
  if (timeZone === 'UTC') return 0
  const minutes =
    timeZone === undefined ? -date.getTimezoneOffset() : timeZones().tzOffset(timeZone, date)
  return Math.round(minutes * 60) * 1000
}
