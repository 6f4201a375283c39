/** Works through the items in order, `width` of them at once. The work must not fail. */
export function inLanes<Item>(
  items: Item[],
  width: number,
  work: (item: Item) => Promise<unknown>,
): Promise<unknown> {
  if (items.length === 1) return work(items[0] as Item)
  const remaining = items.values()
  async function drive(): Promise<void> {
    for (const item of remaining) await work(item)
  }
  return Promise.all(Array.from({ length: width }, drive))
}
