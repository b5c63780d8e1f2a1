/** What is known of a program while it is recorded. It is replaced about once a second. */
import { formatShare } from '../units';
import type { ThreadTime } from './causes';
import type { Totals } from './statistics';

export interface LiveClass {
  name: string;
  /** The most locks that it had in use within one step. */
  locks: number;
  total: Totals;
  /** Within the latest step, which lasted `LiveView.latestNs`. */
  latest: Totals;
  /** For each bin of the timeline: how many threads waited for it, and held it, on average. */
  waiters: number[];
  holders: number[];
}

export interface LiveView {
  title: string;
  elapsedNs: number;
  latestNs: number;
  events: number;
  /** Those that were alive in the latest step. */
  threads: number;
  /** The main cause of the latest step's waiting, or what stands in for one. */
  answer: string;
  /** Some steps had too many events, and their figures are scaled up from a part. */
  sampled: boolean;
  hasScheduling: boolean;
  time: ThreadTime;
  /** The width of a bin of the timeline, and for each the average number of threads in each state. */
  binNs: number;
  states: Record<keyof ThreadTime, number[]>;
  /** Those with the most waiting now, and then in all. */
  classes: LiveClass[];
  classCount: number;
}

export type LiveRequest = { type: 'stop' | 'turn-off' | 'ready' };

export const LIVE_SAMPLING =
  'The program makes more events than the live view reads, so these figures are scaled up from a part of each second. The report will have all events.';

/** A step without an acquisition has no share. */
export function formatContended({ contended, acquisitions }: Totals): string {
  return acquisitions > 0 ? formatShare(contended / acquisitions) : '–';
}
