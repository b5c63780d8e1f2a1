/** The state of the traced program at one position, as the stage draws it. */
import type { LockRef, ThreadRef } from '../trace/refs';
import type { SourceLocation } from '../trace/tables';
import type { MechanismViews } from './mechanisms';
import type { NamedObject, ObjectView, ScheduleView } from './objects';
import type { TrafficView } from './traffic';
import type { VirtualView } from './virtual';

export type { LockRef, ThreadRef };

export interface StackRef {
  owner: number;
  stack: 'main' | 'ephemeral';
}

export type CpuState =
  | 'running'
  | 'preempted'
  | 'vcpu-preempted'
  | 'yielded'
  | 'sleeping'
  | 'preempted-or-yielded'
  | 'ended'
  | 'unknown';

export interface ThreadView extends ThreadRef {
  socket: number | null;
  /** Where it runs, or last ran. */
  cpu: number | null;
  cpuState: CpuState;
  /** When `cpuState` began. */
  since: number;
  /** `cpuState` was inferred, not measured. */
  inferred: boolean;
  parked: boolean;
  /** The stack that the thread executes on. */
  runsOn: StackRef;
  /** The stack that it left for that one. */
  cameFrom?: StackRef;
  holds: LockRef[];
  /** The lock, condition variable, semaphore or barrier that it waits for. */
  waitsFor: LockRef | null;
}

export interface CpuView {
  cpu: number;
  /** The traced thread that runs there. */
  running: number | null;
}

export interface WaiterView {
  thread: number;
  /** When it began to wait. */
  since: number;
  read: boolean;
  /** Its number, in a ticket lock. */
  ticket?: number;
  /** Its place in the shuffler's batch, from 1, once it has been grouped. */
  batch?: number;
  /** What the shuffler's policy compares: its priority, or its lock usage in µs. */
  policyValue?: number;
  /** Its writes to the lock word that have found it taken, in this wait. */
  failedWrites?: number;
}

export interface HolderView {
  thread: number;
  /** Who executes the section: the combiner if it is delegated, else `thread`. */
  by: number;
  since: number;
  site: SourceLocation | null;
}

export interface ShufflingView {
  shuffler: number | null;
  /** The waiter that the scan has reached. */
  scanned: number | null;
  batch: number;
  limit: number | null;
  /** Whom the shuffler moves up: `numa`, `priority`, `usage` or `custom`. */
  policy?: string;
  /** The latest shuffle: `by` took `thread` from behind `from`. */
  lastMove?: { thread: number; by: number; from: number };
}

export interface CombiningView {
  combiner: number | null;
  /** Whose sections have run to their end in the batch under way, in order. At most the last 64. */
  served: number[];
  /** How many have. */
  count: number;
  limit: number | null;
}

/** A critical section's place. The data that the lock guards has to follow it. */
export interface SectionPlace {
  cpu: number | null;
  socket: number | null;
}

export interface LockView extends LockRef, MechanismViews {
  /** One line on how this kind of lock works, or empty. */
  summary: string;
  waits: 'spinning' | 'blocking' | 'unknown';
  /** The lock word in a few words: `free`, `locked`, `locked · combining`, `serving 41`. */
  word: string;
  /** The source sees only its waiters. It may be held though `holder` is `null`. */
  waitsOnly?: true;
  /** It is no lock, and has neither holder nor queue. */
  object?: ObjectView;
  /** In a lock that its holder hands on: it is between two sections, and nobody else can take it. */
  passing?: { to: number; granted: boolean };
  /** The tail has been reset, although `queue` has waiters. */
  lacksTail?: true;
  /** The first in `queue`, once it knows that it is the head. */
  head?: number;
  holder: HolderView | null;
  readers: HolderView[];
  /**
   * Head first. A waiter leaves when its section begins; a combiner stays the head through its
   * batch. `null` where the lock has no queue that the trace can see.
   */
  queue: WaiterView[] | null;
  /**
   * Waiters with no place in `queue`, oldest first: they race, sleep or have yet to link, or one of
   * the `MechanismViews` has their place.
   */
  crowd: WaiterView[];
  /** Where the latest section ran. */
  lastSection: SectionPlace | null;
  /** Running totals up to this position. */
  totals: { acquisitions: number; cpuMoves: number; socketMoves: number };
  /** Each of these is present throughout a lock's life, or never. */
  shuffling?: ShufflingView;
  combining?: CombiningView;
  /** The threads switch stacks. */
  stacks?: true;
}

export interface EventView {
  /** The kind, as in JSON Lines: `shuffle`. */
  ev: string;
  time: number;
  thread: number;
  by: number;
  lock: LockRef | null;
  cpu: number | null;
  /** For `enqueue` and `shuffle`: the thread that it now stands behind. */
  after: number | null;
  /** The event's other facts, ready to show. */
  fields: { label: string; value: string }[];
  /** The program's call stack, innermost first, and which frame is the user's own. */
  stack: SourceLocation[];
  userFrame: number;
  /** The line of the lock's source that emitted it. */
  point: SourceLocation | null;
  /** It and the event before are unrelated, on different CPUs, and inside the Ordo boundary. */
  unordered: boolean;
  origin: 'measured' | 'inferred' | 'scripted' | 'emulated' | 'simulated';
}

export interface CompanyView {
  /** Where a condition is on the stage, its mutex. */
  mutex: LockView | null;
  /** An object that is on the stage is among them. */
  objects: NamedObject[];
  /** How many are left out. */
  more: number;
  /** The threads that are known to use any of them. */
  users: number[];
}

export interface Frame {
  position: number;
  time: number;
  /** The event that has just happened. */
  event: EventView | null;
  /** One plain sentence on what has happened, and why. */
  narration: string;
  lock: LockView | null;
  /**
   * In index order: every thread that the frame refers to, and the lock's other users if they
   * number at most 16.
   */
  threads: ThreadView[];
  cpus: CpuView[];
  /** What is drawn beside the lock. */
  company?: CompanyView;
  /** In a trace with priorities. */
  schedule?: ScheduleView;
  /** In a trace with vCPUs. */
  virtual?: VirtualView;
  /** On a simulated machine, for the lock on the stage. */
  traffic?: TrafficView;
}
