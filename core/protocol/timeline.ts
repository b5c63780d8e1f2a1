/** The timeline's queries. Each answer is bounded by the pixels that it fills. */
import type { LockRef } from './frame';
import type { TimeRange } from './statistics';

export type SpanState =
  | 'wait'
  | 'hold'
  | 'read'
  /** A combiner runs the section for its owner. */
  | 'delegated'
  /** The thread runs another's section. */
  | 'combining'
  /** A wait on a condition variable, semaphore or barrier. */
  | 'condition'
  | 'running'
  | 'preempted'
  | 'preempted-or-yielded'
  /** Asleep, or yielded. */
  | 'off-cpu'
  /** A vCPU runs on beyond its slice, runs the hypervisor's code, or waits for a physical CPU. */
  | 'extra-slice'
  | 'vm-exit'
  | 'descheduled'
  | 'stall'
  | 'lost';

export interface LaneId {
  /** `ranked-lock` counts the locks from the one that was waited for longest. A `vcpu` and a
   * `pcpu` go by their place in the overview's lists. */
  kind: 'thread' | 'cpu' | 'vcpu' | 'pcpu' | 'lock' | 'ranked-lock';
  index: number;
}

export interface Span extends TimeRange {
  state: SpanState;
  /** On a lock's or a CPU's lane, whose span it is. For `combining`, whose section runs. */
  thread?: number;
  lock?: LockRef;
  /** On a physical CPU's lane. */
  vcpu?: number;
}

/** How much of each column a state fills: a digit a column, 0 for nothing and 9 for all of it. */
export interface Coverage {
  state: SpanState;
  levels: string;
}

/** One row of facts in a lane: its spans where the pixels can tell them apart, else coverage. */
export type TrackView =
  { detail: 'spans'; spans: Span[] } | { detail: 'coverage'; coverage: Coverage[] };

export interface LaneView {
  id: LaneId;
  /** On the lane of a lock. */
  lock?: LockRef;
  /** Back to front. */
  tracks: TrackView[];
}

/** A lock passes from one thread to another while threads wait for it. */
export interface Handoff {
  from: number;
  released: number;
  to: number;
  acquired: number;
}

/** A moment that is worth a sign on its thread's lane. */
export interface Mark {
  ev: string;
  time: number;
  thread: number;
}

export interface TimelineView {
  lanes: LaneView[];
  /** Those of `lock`. Both are empty where they would lie too close to read. */
  handoffs: Handoff[];
  marks: Mark[];
}

export interface Viewport extends TimeRange {
  columns: number;
}

export interface TimelineQueries {
  timeline(params: Viewport & { lanes: LaneId[]; lock: number | null }): TimelineView;
  /** How many events lie in each column. */
  density(params: Viewport): number[];
  /** The time from `events` events before the position to as many after it. */
  neighbourhood(params: { position: number; events: number }): TimeRange;
  /** The threads that take the lock or wait for it at any time, in index order. */
  users(params: { lock: number }): number[];
}
