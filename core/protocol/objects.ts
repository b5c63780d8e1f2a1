/** What threads wait on or share besides locks: conditions, semaphores, barriers and variables. */
import type { LockRef } from '../trace/refs';

export interface ObjectWaiter {
  thread: number;
  since: number;
  /** It has been signalled or let through, and has yet to return from its call. */
  woken: boolean;
}

export interface ConditionView {
  type: 'condition';
  /** Oldest first. */
  waiters: ObjectWaiter[];
  /** Signals that have woken one of several waiters. The trace tells which only when it returns. */
  pendingSignals: number;
  signals: number;
  /** Those that found nobody asleep, and so did nothing. */
  unheardSignals: number;
  lastSignal: { by: number; heard: boolean } | null;
  /** The mutex of the latest wait. */
  mutex: LockRef | null;
}

export interface SemaphoreView {
  type: 'semaphore';
  waiters: ObjectWaiter[];
  /** `null` where the trace lacks the first value, or some of the posts and waits. */
  permits: number | null;
  /** The value that it began with. */
  initial: number | null;
  posts: number;
  takes: number;
  /** The threads that have taken more than they have posted since, and by how many. */
  takers: { thread: number; permits: number }[];
}

export interface BarrierView {
  type: 'barrier';
  waiters: ObjectWaiter[];
  /** How many it waits for, where known. */
  parties: number | null;
  /** How often it has opened. */
  rounds: number;
}

export interface VariableView {
  type: 'variable';
  value: number | null;
  /** Where it counts the filled slots of a buffer. */
  capacity: number | null;
  /** The threads whose latest step was to read it. `stale` if it has been written since. */
  copies: { thread: number; value: number; stale: boolean }[];
  /** Stores that were worked out from a stale copy, and so undid another's. */
  lostUpdates: number;
  /** For a futex word, the system calls on it. */
  systemCalls: number | null;
}

export type ObjectView = ConditionView | SemaphoreView | BarrierView | VariableView;
export type NamedObject = LockRef & ObjectView;

/** Who has had a CPU on which priorities decide. */
export interface ScheduleView {
  from: number;
  to: number;
  /** The highest first. */
  lanes: {
    thread: number;
    /** Its own, and the one that it has now. */
    base: number;
    priority: number;
    spans: { from: number; to: number; state: 'running' | 'ready' | 'blocked'; holds: boolean }[];
  }[];
}
