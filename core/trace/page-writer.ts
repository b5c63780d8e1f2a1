/** Stores events in pages as they come, and counts them on the way. */
import type { OrderedSink } from './cause-order';
import { CensusTaker, type Census } from './census';
import { MASK_WORDS } from './column';
import { constantOf, PagePacker, STORED, type Page } from './pages';
import { QuietPairs } from './quiet-pairs';
import { FIELDS, type Columns } from './rows';
import type { Volume, VolumeWriter } from './shelf';
import { lateOfNs, type Tables } from './trace';

/** These are searched for values, so each of their pages has a mask. */
const SEARCHED = ['kind', 'lock', 'thread', 'by'] as const;
const LONG_RUN = 128;

/** What a reader must know of the pages. */
export interface Directory {
  length: number;
  shift: number;
  /** By page, its first time. */
  starts: Float64Array;
  masks: Partial<Record<keyof Page, Int32Array>>;
  census: Census;
}

export class PageWriter implements OrderedSink {
  /** The time that becomes 0. Unless it is set, that of the first event. */
  origin?: number;
  private length = 0;
  private filled = 0;
  private readonly page: Page;
  private readonly packer: PagePacker;
  private readonly census: CensusTaker;
  private readonly pairs: QuietPairs;
  private readonly starts: Float64Array;
  private readonly masks: Directory['masks'] = {};

  /** The tables must have all their threads and locks. At most `events` will come. */
  constructor(
    tables: Pick<Tables, 'threads' | 'locks'>,
    events: number,
    private readonly shift: number,
    private readonly volume: VolumeWriter<Uint8Array>,
  ) {
    const size = Math.min(1 << shift, Math.max(events, 1));
    const columns = STORED.map((name) => [name, new Int32Array(size)]);
    this.page = { ...Object.fromEntries(columns), time: new Float64Array(size) } as Page;
    this.packer = new PagePacker(size);
    this.census = new CensusTaker(tables.threads.length, tables.locks.length);
    this.pairs = new QuietPairs(tables.threads.length, tables.locks.length);
    const pages = Math.ceil(events / size);
    this.starts = new Float64Array(pages);
    for (const name of SEARCHED) this.masks[name] = new Int32Array(pages * MASK_WORDS);
  }

  add(from: Columns, start: number, end: number): void {
    const { page } = this;
    while (start < end) {
      if (this.filled === page.time.length) this.store();
      let at = this.filled;
      const stop = Math.min(end, start + page.time.length - at);
      this.filled += stop - start;
      if (stop - start > LONG_RUN) {
        page.time.set(from.time.subarray(start, stop), at);
        for (const name of FIELDS) page[name].set(from[name].subarray(start, stop), at);
        start = stop;
      }
      for (; start < stop; start++, at++) {
        page.time[at] = from.time[start];
        page.kind[at] = from.kind[start];
        page.flags[at] = from.flags[start];
        page.thread[at] = from.thread[start];
        page.by[at] = from.by[start];
        page.lock[at] = from.lock[start];
        page.cpu[at] = from.cpu[start];
        page.socket[at] = from.socket[start];
        page.a[at] = from.a[start];
        page.b[at] = from.b[start];
        page.point[at] = from.point[start];
      }
    }
  }

  addEarly(from: Columns, event: number, time: number): void {
    this.addLate(from, event, lateOfNs(from.time[event] - time));
    this.page.time[this.filled - 1] = time;
  }

  /** An event whose time has been moved already. */
  addLate(from: Columns, event: number, late: number): void {
    this.add(from, event, event + 1);
    this.page.late[this.filled - 1] = late;
  }

  close(): { directory: Directory; volume: Volume<Uint8Array> } {
    if (this.filled > 0) this.store();
    const { length, shift, masks } = this;
    const starts = this.starts.slice(0, Math.ceil(length / 2 ** shift));
    const directory = { length, shift, starts, masks, census: this.census.result() };
    return { directory, volume: this.volume.close() };
  }

  private store(): void {
    const { page, filled, length, packer, volume } = this;
    const time = page.time.subarray(0, filled);
    const origin = (this.origin ??= time[0]);
    for (let i = 0; i < filled; i++) time[i] -= origin;
    this.pairs.mark(page, filled, length);
    this.census.count(page, filled, length);

    const index = length >> this.shift;
    this.starts[index] = time[0];
    volume.add(packer.times(time));
    for (const name of STORED) {
      const bytes = packer.numbers(page[name].subarray(0, filled));
      volume.add(bytes);
      const mask = this.masks[name]?.subarray(index * MASK_WORDS);
      if (mask) fillMask(mask, page[name], constantOf(bytes) === undefined ? filled : 1);
    }
    page.late.fill(0);
    this.length += filled;
    this.filled = 0;
  }
}

const seen = new Uint8Array(256);

function fillMask(mask: Int32Array, values: Int32Array, count: number): void {
  seen.fill(0);
  for (let i = 0; i < count; i++) seen[values[i] & 255] = 1;
  for (let value = 0; value < 256; value++) mask[value >> 5] |= seen[value] << value;
}
