// The programs that are drawn from a seed. Each is a few rounds of calls that start together.
import fc from 'fast-check'

const weighted = (weights) =>
  fc.oneof(
    ...Object.entries(weights).map(([value, weight]) => ({
      arbitrary: fc.constant(value),
      weight,
    })),
  )
const oneIn = (count) => fc.nat(count - 1).map((drawn) => drawn === count - 1)

const fault = fc.record({
  kind: weighted({
    stall: 4,
    error: 2,
    outage: 2,
    lost: 2,
    short: 2,
    abort: 2,
    'abort and stall': 1,
    crash: 2,
  }),
  /** How far into the call it comes, in percent of a usual call of its kind. */
  at: fc.noBias(fc.nat(99)),
  /** Of a stall or an outage, in milliseconds. */
  length: fc.noBias(fc.constantFrom(5, 20, 100, 5000, 5000, 90_000)),
})

const UPLOAD_CALLS = {
  save: 4,
  receive: 2,
  put: 1,
  keep: 7,
  drop: 2,
  release: 5,
  releaseSeen: 2,
  releaseName: 1,
  read: 1,
  serve: 1,
  list: 1,
  sweep: 1,
}
/** An app with a table deletes nothing by its name alone. */
const ROW_CALLS = {
  move: 10,
  archive: 3,
  copy: 3,
  addRow: 3,
  releaseRow: 2,
  releaseOrphans: 4,
  list: 1,
  save: 2,
  receive: 1,
  keep: 1,
  release: 1,
  sweep: 1,
}

const callOf = (kinds) =>
  fc.record({
    kind: weighted(kinds),
    /** Chooses among the names, and among the tickets and the files that callers have been told of. */
    pick: fc.nat(11),
    hasSiblings: fc.boolean(),
    /** Whether a move gives the stored name without its fingerprint. */
    byName: fc.boolean(),
    /** Uploads with this have the same bytes. */
    isCommon: oneIn(3),
    /** Too large for one request to a bucket. */
    isLarge: fc.noBias(oneIn(60)),
    /** Chooses the folder that a keep or a move asks for. */
    album: fc.nat(1),
    faults: fc.array(fault, { maxLength: 2 }),
  })

const programOf = (kinds) =>
  fc.record({
    hasRows: fc.constant(kinds === ROW_CALLS),
    store: fc.constantFrom('bucket', 'folder'),
    format: fc.constantFrom(
      '%b%[-%i%]%e',
      '%f',
      '%{album}/%b%[-%i%]%e',
      '%{album}/%f',
      '%2x%[-%i%]%e',
    ),
    hasPrepare: fc.boolean(),
    /** Whether a bucket lists ETags and times, as S3 does, or only keys and sizes. */
    listsDetails: fc.boolean(),
    /** Before this round, enough time passes for every file to count as old. */
    agesBefore: fc.nat(2),
    /** Whether a ticket is dropped at the end, before it is kept once more. */
    dropsFirst: fc.boolean(),
    rounds: fc.array(fc.array(callOf(kinds), { minLength: 1, maxLength: 4 }), {
      minLength: 1,
      maxLength: 4,
    }),
  })

export const program = fc.oneof(programOf(UPLOAD_CALLS), programOf(ROW_CALLS))
