/**
 * Works through several lanes, `width` of them at once, and through each lane in order. After a
 * failure nothing more is begun, and it is thrown once all that was under way has ended.
 */
export async function inLanes<Item>(
  lanes: IterableIterator<Item[]>,
  width: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const failures: unknown[] = []
  async function drive(): Promise<void> {
    for (const lane of lanes) {
      for (const item of lane) {
        if (failures.length > 0) return
        await work(item).catch((error: unknown) => failures.push(error))
      }
    }
  }
  await Promise.all(Array.from({ length: width }, drive))
  if (failures.length > 0) throw failures[0]
}
