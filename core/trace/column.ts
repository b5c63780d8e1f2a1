/** One field of all events. It is stored in pages, of which only the last few are kept unpacked. */
import { constantOf, unpackNumbers, unpackTimes } from './pages';
import { countUpTo } from './sorted';

/** Of each page, a column may know which values it lacks: one bit for each value modulo 256. */
export const MASK_WORDS = 8;

export interface Paging {
  length: number;
  /** A page has 2 to the power of this many events. */
  shift: number;
  pagesKept: number;
  read(page: number): Uint8Array;
}

abstract class Paged<Values extends Int32Array | Float64Array> {
  readonly length: number;
  protected readonly shift: number;
  protected readonly within: number;
  protected readonly pages: (Values | undefined)[];
  /** The unpacked pages take turns in these. */
  private readonly slots: { page: number; values: Values }[] = [];
  private turn = 0;

  constructor(protected readonly paging: Paging) {
    this.length = paging.length;
    this.shift = paging.shift;
    this.within = (1 << paging.shift) - 1;
    this.pages = new Array<undefined>(Math.ceil(this.length / (this.within + 1))).fill(undefined);
  }

  /** The values of one page. They are valid until the column is asked for another. */
  page(page: number): Values {
    return this.pages[page] ?? this.load(page);
  }

  *[Symbol.iterator](): Generator<number> {
    for (let page = 0; page < this.pages.length; page++) yield* this.page(page).slice();
  }

  protected abstract allocate(length: number): Values;
  protected abstract unpack(bytes: Uint8Array, into: Values): void;

  protected load(page: number): Values {
    const length = Math.min(this.within + 1, this.length - (page << this.shift));
    if (length <= 0 || page >= this.pages.length) return this.allocate(0);
    const bytes = this.paging.read(page);
    let slot = this.slots.at(this.turn);
    if (slot) this.pages[slot.page] = undefined;
    if (slot?.values.length !== length) slot = { page, values: this.allocate(length) };
    this.slots[this.turn] = slot;
    this.turn = (this.turn + 1) % this.paging.pagesKept;
    slot.page = page;
    this.unpack(bytes, slot.values);
    return (this.pages[page] = slot.values);
  }
}

export class Column extends Paged<Int32Array> {
  /** By slot's array: the value that fills it, so that a constant column costs nothing. */
  private readonly filled = new Map<Int32Array, number | undefined>();

  constructor(
    paging: Paging,
    private readonly masks?: Int32Array,
  ) {
    super(paging);
  }

  /** As an array does, it gives `undefined` for `NONE` and beyond the end. */
  get(event: number): number {
    const page = event >>> this.shift;
    return (this.pages[page] ?? this.load(page))[event & this.within];
  }

  /** The first event from `from` on, and before `end`, that has this value. Else `NONE`. */
  indexOf(value: number, from = 0, end = this.length): number {
    const { shift, within } = this;
    for (let start = Math.max(from, 0); start < end; start = (start | within) + 1) {
      if (!this.mayHave(start >> shift, value)) continue;
      const values = this.page(start >> shift);
      let at = start & within;
      // The call costs more than a few comparisons.
      for (const near = Math.min(at + 8, values.length); at < near && values[at] !== value;) at++;
      if (values[at] !== value) at = values.indexOf(value, at);
      if (at >= 0) return (start & ~within) + at < end ? (start & ~within) + at : -1;
    }
    return -1;
  }

  /** The last one up to `from`, and from `first` on. */
  lastIndexOf(value: number, from = this.length - 1, first = 0): number {
    const { shift, within } = this;
    for (let last = Math.min(from, this.length - 1); last >= first; last = (last & ~within) - 1) {
      if (!this.mayHave(last >> shift, value)) continue;
      const at = this.page(last >> shift).lastIndexOf(value, last & within);
      if (at >= 0) return (last & ~within) + at >= first ? (last & ~within) + at : -1;
    }
    return -1;
  }

  /** False only if no event of the page has the value. */
  mayHave(page: number, value: number): boolean {
    const word = this.masks?.[page * MASK_WORDS + ((value >> 5) & 7)] ?? -1;
    return (word & (1 << value)) !== 0;
  }

  protected allocate(length: number): Int32Array {
    return new Int32Array(length);
  }

  protected unpack(bytes: Uint8Array, into: Int32Array): void {
    const constant = constantOf(bytes);
    if (constant === undefined || constant !== this.filled.get(into)) unpackNumbers(bytes, into);
    if (into.length > this.within) this.filled.set(into, constant);
  }
}

/** A class of its own, so that the compiler sees one type of array in each `get`. */
export class TimeColumn extends Paged<Float64Array> {
  private readonly steps: Int32Array;

  /** `starts` has each page's first time. */
  constructor(
    paging: Paging,
    private readonly starts: Float64Array,
  ) {
    super(paging);
    this.steps = new Int32Array(Math.min(paging.length, 1 << paging.shift));
  }

  get(event: number): number {
    const page = event >>> this.shift;
    return (this.pages[page] ?? this.load(page))[event & this.within];
  }

  /** The time of a page's first event, for which it unpacks nothing. */
  atPageStart(event: number): number {
    return this.starts[event >>> this.shift];
  }

  /**
   * How many events have a time of at most `limit`. Within a page that lasts less than `tolerance`
   * it takes them to be evenly spread, and so unpacks nothing.
   */
  countUpTo(limit: number, tolerance = 0): number {
    const { starts, shift } = this;
    const page = countUpTo(starts, limit) - 1;
    if (page < 0) return 0;
    const span = starts[page + 1] - starts[page];
    if (span < tolerance) return Math.ceil((page + (limit - starts[page]) / span) * 2 ** shift);
    return (page << shift) + countUpTo(this.page(page), limit);
  }

  protected allocate(length: number): Float64Array {
    return new Float64Array(length);
  }

  protected unpack(bytes: Uint8Array, into: Float64Array): void {
    unpackTimes(bytes, into, this.steps);
  }
}
