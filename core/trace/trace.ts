import type { Census } from './census';
import type { Column, TimeColumn } from './column';
import type { Picture } from './picture';
import type { Columns } from './rows';
import type { Samples } from './samples';
import type { Shelf } from './shelf';
import type { LockInfo, Site, SourceLocation, ThreadInfo, TraceMeta } from './tables';

export type { Columns };
export { countUpTo } from './sorted';

/** What a trace has besides its events. */
export interface Tables {
  readonly meta: TraceMeta;
  readonly threads: readonly ThreadInfo[];
  readonly locks: readonly LockInfo[];
  readonly sites: readonly Site[];
  readonly points: readonly SourceLocation[];
  readonly picture?: Picture;
  readonly samples?: Samples;
}

/** A trace that an importer still works on. It is in replay order, and whole in memory. */
export interface Draft extends Tables, Readonly<Columns> {
  readonly length: number;
  /** By event, as `Trace.late`, where that is not 0. */
  readonly lateness: ReadonlyMap<number, number>;
}

/** An open trace: its events in replay order, which is by cause first and by time second. */
export interface Trace extends Tables, Readonly<Record<Exclude<keyof Columns, 'time'>, Column>> {
  readonly length: number;
  /** It never falls: an event that was stamped after its own effect takes the effect's time. */
  readonly time: TimeColumn;
  /** By how much the event's own stamp was later than that. */
  readonly late: Column;
  /** For the two events of a quiet pair, the way to the other one. Else 0. See quiet-pairs.ts. */
  readonly pair: Column;
  readonly pageEvents: number;
  /** The index has an entry for at most every so many events: a multiple of a page's. */
  readonly stride: number;
  readonly census: Census;
  readonly shelf: Shelf;
}

/** The time with which the event was recorded. */
export function stampOf(trace: Trace, event: number): number {
  return trace.time.get(event) + nsOfLate(trace.late.get(event));
}

/** `late` counts nanoseconds, and beyond two seconds microseconds, as a negative number. */
export function lateOfNs(ns: number): number {
  return ns < 2 ** 31 ? ns : -Math.min(Math.round(ns / 1000), 2 ** 31);
}

function nsOfLate(late: number): number {
  return late < 0 ? -1000 * late : late;
}

export function durationOf(trace: Trace): number {
  return trace.length === 0 ? 0 : trace.time.get(trace.length - 1);
}

/** The number of events that have happened by `time`. */
export function positionAt(trace: Trace, time: number): number {
  return trace.time.countUpTo(time);
}
