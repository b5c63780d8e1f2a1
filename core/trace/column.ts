/** One field of all events. */
export class Column {
  constructor(private readonly values: Float64Array | Int32Array | Int16Array | Uint8Array) {}

  get length(): number {
    return this.values.length;
  }

  /** As an array does, it gives `undefined` for `NONE` and beyond the end. */
  get(event: number): number {
    return this.values[event];
  }

  indexOf(value: number, from = 0): number {
    return this.values.indexOf(value, from);
  }

  lastIndexOf(value: number, from = this.length - 1): number {
    return this.values.lastIndexOf(value, from);
  }

  countUpTo(limit: number): number {
    let [low, high] = [0, this.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.get(middle) <= limit) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  [Symbol.iterator](): Iterator<number> {
    return this.values[Symbol.iterator]();
  }
}
