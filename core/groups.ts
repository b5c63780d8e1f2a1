/** Adds an item to the list that a map keeps for a key. */
export function appendTo<Key, Item>(groups: Map<Key, Item[]>, key: Key, item: Item): void {
  const group = groups.get(key);
  if (group) group.push(item);
  else groups.set(key, [item]);
}

/** Keeps the values that were used last. */
export class Recent<Key, Value> {
  private readonly values = new Map<Key, Value>();

  constructor(private readonly most: number) {}

  get(key: Key, make: () => Value): Value {
    const { values } = this;
    const value = values.get(key) ?? make();
    // A map keeps the order of insertion, so the first key is the one that was used longest ago.
    values.delete(key);
    values.set(key, value);
    if (values.size > this.most) values.delete(values.keys().next().value ?? key);
    return value;
  }
}
