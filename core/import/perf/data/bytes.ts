/** Reads numbers and strings in order. Past the end it throws a `RangeError`, as `DataView` does. */
export class Bytes {
  private readonly view: DataView;

  constructor(
    private readonly bytes: Uint8Array,
    readonly littleEndian: boolean,
    public at = 0,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get left(): number {
    return this.bytes.length - this.at;
  }

  u32(): number {
    return this.view.getUint32((this.at += 4) - 4, this.littleEndian);
  }

  /** Exact up to 2^53. */
  u64(): number {
    return Number(this.big());
  }

  big(): bigint {
    return this.view.getBigUint64((this.at += 8) - 8, this.littleEndian);
  }

  take(length: number): Uint8Array {
    if (length > this.left) throw new RangeError('The data ends early.');
    return this.bytes.subarray(this.at, (this.at += length));
  }

  /** Up to a NUL, which is passed. */
  cString(): string {
    const end = this.bytes.indexOf(0, this.at);
    return textOf(this.take((end < 0 ? Infinity : end + 1) - this.at));
  }

  /** One that has its padded length in front. */
  string(): string {
    return textOf(this.take(this.u32()));
  }

  /** A list that has its length in front. */
  list<Item>(read: () => Item): Item[] {
    const items: Item[] = [];
    for (let count = this.u32(); count > 0; count--) items.push(read());
    return items;
  }
}

const decoder = new TextDecoder();

/** Up to the first NUL. */
export function textOf(bytes: Uint8Array): string {
  const end = bytes.indexOf(0);
  return decoder.decode(end < 0 ? bytes : bytes.subarray(0, end));
}
