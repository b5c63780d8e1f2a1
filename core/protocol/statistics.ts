/** Figures about locks. Stalls of the recorder are left out of every time. */
import type { SourceLocation } from '../trace/tables';
import type { LockRef } from './frame';

/** Counts the acquisitions inside it, and the parts of waits and holds that lie inside it. */
export interface TimeRange {
  from: number;
  to: number;
}

export interface Totals {
  acquisitions: number;
  contended: number;
  waitNs: number;
  holdNs: number;
}

export interface LockRow extends LockRef, Totals {
  /** Where the lock was made or first taken. */
  site: SourceLocation | null;
  /** The source sees the lock's waits, but not its sections: holds and blame are unknown, not 0. */
  waitsOnly?: true;
}

export type LockSort = 'name' | keyof Totals;

export interface LockPage {
  /** How many locks match the filter. */
  total: number;
  rows: LockRow[];
}

export interface Percentiles {
  p50: number;
  p90: number;
  p99: number;
  max: number;
}

export interface Distribution extends Percentiles {
  /** `buckets[k]` counts the durations from 2^k up to 2^(k+1) ns; bucket 0 has 0 ns too. */
  buckets: number[];
}

/** How often a section followed one of another thread, CPU or socket. */
export interface Handoffs {
  total: number;
  crossCpu: number;
  crossSocket: number;
}

/** The figures of a lock, or of one thread's or one site's use of it. */
export interface Usage extends Totals {
  /** Over the acquisitions that have a `request`. */
  wait: Distribution;
  hold: Distribution;
  /** Its part of the lock's hold time, from 0 to 1. */
  share: number;
  handoffs: Handoffs;
  /** How long others waited while it held the lock. */
  blameNs: number;
  /** The position at which the section with the most blame begins, or else the longest wait. */
  costliestEvent: number;
}

export interface ThreadUsage extends Usage {
  thread: number;
}

export interface SiteUsage extends Usage {
  location: SourceLocation;
  /** The busier half of its threads' part of its acquisitions. */
  fairness: number | null;
}

export interface LockDetail extends LockRow, Usage {
  /** The busier half of the threads' part of the acquisitions: 0.5 is fair, 1 is starved. */
  fairness: number | null;
  /** By hold time, the longest first. */
  threads: ThreadUsage[];
  /** By wait time, the longest first. */
  sites: SiteUsage[];
  /** How often each of the lock's own events occurs, by `ev`. */
  counts: Record<string, number>;
  /** Sections that a combiner ran for another thread. */
  delegated: number;
}
