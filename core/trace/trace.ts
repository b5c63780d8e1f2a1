import type { Column } from './column';
import type { Picture } from './picture';
import type { Samples } from './samples';
import type { LockInfo, Site, SourceLocation, ThreadInfo, TraceMeta } from './tables';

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

/** What a trace has besides its events. */
export interface Tables {
  readonly length: number;
  readonly meta: TraceMeta;
  readonly threads: readonly ThreadInfo[];
  readonly locks: readonly LockInfo[];
  readonly sites: readonly Site[];
  readonly points: readonly SourceLocation[];
  /**
   * `time` never falls: an event that was stamped after its own effect takes the effect's time.
   * This holds the original stamps of those few events, by index.
   */
  readonly lateStamps: ReadonlyMap<number, number>;
  readonly picture?: Picture;
  readonly samples?: Samples;
}

/** A trace that an importer still works on. It is in replay order, and whole in memory. */
export interface Draft extends Tables, Readonly<Columns> {}

/** An open trace: its events in replay order, which is by cause first and by time second. */
export interface Trace extends Tables, Readonly<Record<keyof Columns, Column>> {}

/** The time with which the event was recorded. */
export function stampOf(trace: Trace, event: number): number {
  const { time, length } = trace;
  // An event that was moved shares its time with the one after it.
  const mayBeLate = event + 1 < length && time.get(event) === time.get(event + 1);
  return mayBeLate ? (trace.lateStamps.get(event) ?? time.get(event)) : time.get(event);
}

export function durationOf(trace: Trace): number {
  return trace.length === 0 ? 0 : trace.time.get(trace.length - 1);
}

/** The number of events that have happened by `time`. */
export function positionAt(trace: Trace, time: number): number {
  return trace.time.countUpTo(time);
}

/** How many of the sorted `values` are at most `limit`. */
export function countUpTo(values: ArrayLike<number>, limit: number): number {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
