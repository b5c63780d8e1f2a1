import { UserError } from '../errors';
import { formatCount } from '../units';
import { orderEvents } from './order';
import type { Picture } from './picture';
import { NONE } from './schema';
import type { LockInfo, Site, SourceLocation, ThreadInfo, TraceMeta } from './tables';
import type { Columns, Draft } from './trace';

/** Ordering needs one buffer of eight bytes for each, and a buffer has at most 4 GiB. */
export const MAX_EVENTS = 500_000_000;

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

/**
 * Collects the events of any source, in any order, and makes a `Draft` of them. Events with equal
 * times keep the order in which they came.
 */
export class TraceBuilder {
  readonly meta: TraceMeta;
  readonly threads: ThreadInfo[] = [];
  readonly locks: LockInfo[] = [];
  readonly sites: Site[] = [];
  readonly points: SourceLocation[] = [];
  picture?: Picture;
  /** Valid up to `length`. A reader may rewrite them in place before `finish`. */
  columns: Columns;
  length = 0;

  constructor(format: string, expectedEvents = 1024) {
    this.columns = allocateColumns(Math.min(Math.max(expectedEvents, 16), MAX_EVENTS));
    this.meta = {
      format,
      command: [],
      epoch: '0',
      virtualSockets: false,
      scheduling: 'none',
      coverage: 'all',
      lostEvents: 0,
      truncated: false,
      notes: [],
    };
  }

  append(row: EventRow): void {
    if (this.length === this.columns.time.length) this.grow();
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

  /**
   * Puts the events in replay order and moves time 0 to the first of them, adding the shift to
   * `meta.epoch`. Times must be whole nanoseconds. The builder is spent afterwards.
   */
  finish(): Draft {
    const { meta, threads, locks, sites, points, picture, length, columns } = this;
    let first = length === 0 ? 0 : Infinity;
    for (let i = 0; i < length; i++) if (columns.time[i] < first) first = columns.time[i];
    for (let i = 0; i < length; i++) columns.time[i] -= first;
    meta.epoch = String(BigInt(meta.epoch) + BigInt(first));

    for (const sample of meta.steal?.samples ?? []) sample[0] -= first;

    const lateStamps = orderEvents(columns, length, {
      threads: threads.length,
      locks: locks.length,
      ordoBoundaryNs: meta.ordoBoundaryNs ?? 0,
      seqAtStart: meta.format === 'locktrace' ? 0 : NONE,
    });
    return { ...columns, length, meta, threads, locks, sites, points, picture, lateStamps };
  }

  private grow(): void {
    if (this.length >= MAX_EVENTS)
      throw new UserError(`it has more than the limit of ${formatCount(MAX_EVENTS)} events.`);
    const grown = allocateColumns(Math.min(Math.ceil(this.length * 1.5), MAX_EVENTS));
    for (const name of Object.keys(grown) as (keyof Columns)[]) grown[name].set(this.columns[name]);
    this.columns = grown;
  }
}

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
