/** Events in memory, before they are stored in pages. */
import { UserError } from '../errors';
import { formatCount } from '../units';
import { NONE } from './schema';

/** Events are numbered in 31 bits. */
export const MAX_EVENTS = 2_000_000_000;

/** One typed array for each field of an event. */
export interface Columns {
  /** Nanoseconds from `meta.epoch`. */
  time: Float64Array;
  kind: Uint8Array;
  flags: Uint8Array;
  /** The thread that the event is about. */
  thread: Int32Array;
  /** The thread that acted. It equals `thread` unless one thread acts on or for another. */
  by: Int32Array;
  lock: Int32Array;
  /** The CPU and socket of `by`. */
  cpu: Int16Array;
  socket: Int16Array;
  /** The operands that `KINDS` describes. */
  a: Int32Array;
  b: Int32Array;
  /** The line of the lock's own source that emitted the event: an index into `points`. */
  point: Int16Array;
}

/** All but the time. */
export const FIELDS = [
  ...(['kind', 'flags', 'thread', 'by', 'lock'] as const),
  ...(['cpu', 'socket', 'a', 'b', 'point'] as const),
];
const NAMES = ['time', ...FIELDS] as const;

/** An event on its way into the builder. Fields mean what they do in `Columns`. */
export type EventRow = Record<keyof Columns, number>;

/** A row with nothing set. A reader fills and appends the same one again and again. */
export function blankRow(): EventRow {
  return {
    time: 0,
    kind: 0,
    flags: 0,
    thread: NONE,
    by: NONE,
    lock: NONE,
    cpu: NONE,
    socket: NONE,
    a: NONE,
    b: NONE,
    point: NONE,
  };
}

export class Rows {
  /** Valid up to `length`. They are replaced when they grow. */
  columns: Columns;
  length = 0;

  constructor(expectedEvents = 1024) {
    this.columns = allocateColumns(Math.min(Math.max(expectedEvents, 16), MAX_EVENTS));
  }

  append(row: EventRow): void {
    if (this.length === this.columns.time.length) this.reserve(1);
    const { columns } = this;
    const at = this.length++;
    columns.time[at] = row.time;
    columns.kind[at] = row.kind;
    columns.flags[at] = row.flags;
    columns.thread[at] = row.thread;
    columns.by[at] = row.by === NONE ? row.thread : row.by;
    columns.lock[at] = row.lock;
    columns.cpu[at] = row.cpu;
    columns.socket[at] = row.socket;
    columns.a[at] = row.a;
    columns.b[at] = row.b;
    columns.point[at] = row.point;
  }

  /** Appends the events of `from` that `order` lists. */
  gather(from: Columns, order: Uint32Array): void {
    this.reserve(order.length);
    for (let start = 0, end = 1; start < order.length; start = end++) {
      while (end < order.length && order[end] === order[end - 1] + 1) end++;
      this.copy(from, order[start], order[start] + end - start);
    }
  }

  /** Appends the events of `from` between two indexes. */
  copy(from: Columns, start: number, end: number): void {
    if (this.length + end - start > this.columns.time.length) this.reserve(end - start);
    const to = this.columns;
    let at = this.length;
    this.length += end - start;
    if (end - start > LONG_RUN) {
      for (const name of NAMES) to[name].set(from[name].subarray(start, end), at);
      return;
    }
    for (let event = start; event < end; event++, at++) {
      to.time[at] = from.time[event];
      to.kind[at] = from.kind[event];
      to.flags[at] = from.flags[event];
      to.thread[at] = from.thread[event];
      to.by[at] = from.by[event];
      to.lock[at] = from.lock[event];
      to.cpu[at] = from.cpu[event];
      to.socket[at] = from.socket[event];
      to.a[at] = from.a[event];
      to.b[at] = from.b[event];
      to.point[at] = from.point[event];
    }
  }

  dropFirst(count: number): void {
    for (const name of NAMES) this.columns[name].copyWithin(0, count, this.length);
    this.length -= count;
  }

  /** Makes room for so many more. */
  reserve(count: number): void {
    const wanted = this.length + count;
    if (wanted <= this.columns.time.length) return;
    if (wanted > MAX_EVENTS)
      throw new UserError(`it has more than the limit of ${formatCount(MAX_EVENTS)} events.`);
    const capacity = Math.max(wanted, Math.ceil(this.length * 1.5));
    const grown = allocateColumns(Math.min(capacity, MAX_EVENTS));
    for (const name of NAMES) grown[name].set(this.columns[name].subarray(0, this.length));
    this.columns = grown;
  }

  /** The columns, cut to their length. */
  filled(): Columns {
    const cut = NAMES.map((name) => [name, this.columns[name].subarray(0, this.length)]);
    return Object.fromEntries(cut) as Columns;
  }
}

/** From here on, a call for each column is quicker than a loop. */
const LONG_RUN = 128;

function allocateColumns(capacity: number): Columns {
  return {
    time: new Float64Array(capacity),
    kind: new Uint8Array(capacity),
    flags: new Uint8Array(capacity),
    thread: new Int32Array(capacity),
    by: new Int32Array(capacity),
    lock: new Int32Array(capacity),
    cpu: new Int16Array(capacity),
    socket: new Int16Array(capacity),
    a: new Int32Array(capacity),
    b: new Int32Array(capacity),
    point: new Int16Array(capacity),
  };
}
