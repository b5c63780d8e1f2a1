import type { SourceLocation } from '../trace/tables';
import { formatDuration } from '../units';
import type { Cause, ChainLink } from './causes';
import type { LockRef } from './frame';

export type FindingKind =
  | 'deadlock'
  | 'hang'
  | 'misuse'
  | 'fault'
  | 'lock-order-inversion'
  | 'contention'
  | 'convoy'
  | 'starvation'
  | 'unfair-usage'
  | 'holder-preemption'
  | 'reader-preemption'
  | 'waiter-preemption'
  | 'slow-wakeup'
  | 'rcu-reader-preemption'
  | 'interrupt-preemption';

/** One arc of a cycle. The next edge's thread holds what this one wants, and the last leads round. */
export interface CycleEdge {
  thread: number;
  /**
   * What it holds that the edge before wants. `null` where that edge waits for it to end. A lock
   * that only the last picture shows has the index -1.
   */
  holds: LockRef | null;
  heldAt: SourceLocation | null;
  /** `null` where it waits for the next edge's thread to end. */
  wants: LockRef | null;
  wantedAt: SourceLocation | null;
}

export interface Finding {
  kind: FindingKind;
  /** For a preemption or a wake-up: who kept the thread from running. */
  scheduler?: 'os' | 'hypervisor';
  /** An error stops the program, a warning could or costs much, and the rest is worth a look. */
  severity: 'error' | 'warning' | 'info';
  /** One line. */
  title: string;
  /** What happened, where and why, in plain words. */
  message: string;
  remedy: string;
  /** The waiting that it caused, summed over threads. The root causes' never overlap. */
  lostNs: number;
  /** Its moment. */
  position: number;
  lock: LockRef | null;
  /** The name of that lock's class, or of a lock that only samples tell of. */
  lockClass?: string;
  /** What the holder was doing. Absent where the trace does not show it. */
  cause?: Cause;
  /** For a root cause: the locks through which it held threads up, and the waiters' call stack. */
  chain?: ChainLink[];
  waiters?: SourceLocation[];
  /** The first is where to look first. */
  places: { label: string; location: SourceLocation }[];
  /** The wait-for cycle of a deadlock, or the cycle that an inversion makes possible. */
  cycle?: CycleEdge[];
  /** Which sort of deadlock, hang or misuse it is, such as `fork` or `lost-wakeup`. */
  pattern?: string;
  /** For a hang: other threads still run, and only their past says that they will not end it. */
  likely?: boolean;
  /** For threads that are stuck behind a blocked holder: that holder's call stack. */
  holderStack?: SourceLocation[];
  /** It rests on inferred events. */
  inferred?: boolean;
  /** Its futex may be no lock, and the threads only idle. */
  maybeIdle?: boolean;
  /** A bigger finding explains it, or it costs next to nothing. It is shown only on request. */
  minor?: boolean;
}

/** In place of an all-clear, where most of the waiting was on a futex of unknown purpose. */
export function doubtAbout(
  findings: readonly Pick<Finding, 'title' | 'lostNs' | 'maybeIdle'>[],
  lockNs: number,
): string | undefined {
  const found = findings.find(({ maybeIdle, lostNs }) => maybeIdle && lostNs > lockNs);
  return (
    found &&
    `${found.title} for ${formatDuration(found.lostNs)}, but the trace does not show whether that is a lock`
  );
}
