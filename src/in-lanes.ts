/** Works through the items in order, `width` of them at once. After an error, none is begun. */
export function inLanes<Item>(
  items: Item[],
  width: number,
  work: (item: Item, index: number) => Promise<unknown>,
): Promise<unknown> {
  // Most forms have one file, and lanes would cost a small upload a tenth of its allocations.
  return items.length === 1 ? work(items[0] as Item, 0) : inManyLanes(items, width, work)
}

async function inManyLanes<Item>(
  items: Item[],
  width: number,
  work: (item: Item, index: number) => Promise<unknown>,
): Promise<void> {
  const remaining = items.entries()
  const errors: unknown[] = []
  async function drive(): Promise<void> {
    for (const [index, item] of remaining)
      if (errors.length === 0) await work(item, index).catch((error: unknown) => errors.push(error))
  }
  await Promise.all(Array.from({ length: Math.min(width, items.length) }, drive))
  if (errors.length > 0) throw errors[0]
}
