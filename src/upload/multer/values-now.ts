// The engine asks for a file's values when the file begins, and `req.body` goes on filling after that.
// So the values are copied. Otherwise a field that follows the file would be there for a small file and
// missing for a large one, and the mistake would show only in production.
import { valueAt, type Values } from '../../name/values.js'
import { hasMethods, isRecord } from '../../option-checks.js'
import type { Awaitable } from '../../steps.js'

interface FileValues {
  /** The values for the template. */
  values: Values
  /** The values for `prepare`, which may want others too. */
  allValues: Values
}

/** Copies what the function `values` has returned. `keys` are those that the template uses. */
export async function valuesNow(
  given: Awaitable<Values>,
  keys: readonly string[],
): Promise<FileValues> {
  if (!isRecord(given) || hasMethods(given, 'then')) {
    const values = await given
    return { values, allValues: values }
  }
  const values = Object.fromEntries(keys.map((key) => [key, valueAt(given, key)]))
  // An instance of a class is passed on as it is, since a copy would lack its getters.
  const prototype: unknown = Object.getPrototypeOf(given)
  if (prototype !== null && prototype !== Object.prototype) return { values, allValues: given }
  return { values, allValues: Object.defineProperties({}, Object.getOwnPropertyDescriptors(given)) }
}
