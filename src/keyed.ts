/** Items by a key that each has to itself. Unlike `new Map(pairs)`, it makes no pair for each of thousands. */
export function keyedBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item> {
  const map = new Map<Key, Item>();
  items.forEach((item) => map.set(keyOf(item), item));
  return map;
}
