// The binding takes no signal and repeats nothing, which an SDK would do for a driver.
import { setTimeout as sleep } from 'node:timers/promises'
import { noAnswer, untilAborted } from '../../bytes/abort.js'
import { ignoreError } from '../../errors.js'

/** R2's error codes. */
export const BAD_KEY = 10020
export const BAD_RANGE = 10039
export const KEY_BUSY = 10058
export const KEY_LOCKED = 10069
const INTERNAL_ERROR = 10001
const UNAVAILABLE = 10043

/** A key takes one write a second, so a busy one gets more tries than a failing server. */
const TRIES_IF_BUSY = 10
const TRIES_IF_DOWN = 3
const SECONDS_TO_ANSWER = 60

/** The binding puts R2's code at the end of the message, in brackets. */
export function hasR2Code(error: unknown, ...codes: number[]): boolean {
  const { message } = Object(error) as { message?: unknown }
  return codes.includes(Number(/\((\d+)\)$/.exec(String(message))?.[1]))
}

/**
 * Sends one request, and waits for it until the signal fires. An answer that comes after that goes to
 * `drop`, which frees what it holds.
 */
async function ask<Answer>(
  request: () => Promise<Answer>,
  signal: AbortSignal | undefined,
  drop?: (late: Answer) => Promise<unknown> | undefined,
): Promise<Answer> {
  signal?.throwIfAborted()
  const answering = request()
  try {
    return await untilAborted(answering, signal)
  } catch (error) {
    answering.then(drop).catch(ignoreError)
    throw error
  }
}

/** As `ask`, but it asks again while the key is busy or R2 is failing. The request must be safe to repeat. */
export async function askPatiently<Answer>(
  request: () => Promise<Answer>,
  signal: AbortSignal | undefined,
  drop?: (late: Answer) => Promise<unknown> | undefined,
): Promise<Answer> {
  for (let tries = 1; ; tries++) {
    let pause
    try {
      return await ask(request, signal, drop)
    } catch (error) {
      if (hasR2Code(error, KEY_BUSY) && tries < TRIES_IF_BUSY) pause = 1000
      else if (hasR2Code(error, INTERNAL_ERROR, UNAVAILABLE) && tries < TRIES_IF_DOWN) pause = 100
      else throw error
    }
    await untilAborted(sleep(pause * (1 + Math.random() / 2)), signal)
  }
}

/** Gives up on a request that sends no bytes. The binding has no time limit that an app could set. */
export function inTime<Answer>(answering: Promise<Answer>): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(noAnswer(SECONDS_TO_ANSWER)), SECONDS_TO_ANSWER * 1000)
    void answering.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}
