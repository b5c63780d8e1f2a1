/** Running sums of the time that threads have waited for each lock. */
import type { Case } from '../protocol/virtual';
import { NONE } from '../trace/schema';

class WaitingClock {
  private readonly waiters: Int32Array;
  /** The sum at time 0, had there always been as many waiters as now. */
  private readonly offset: Float64Array;

  constructor(locks: number) {
    this.waiters = new Int32Array(locks);
    this.offset = new Float64Array(locks);
  }

  change(lock: number, waiters: 1 | -1, time: number): void {
    if (lock === NONE) return;
    this.waiters[lock] += waiters;
    this.offset[lock] -= waiters * time;
  }

  /** How many wait now. */
  count(lock: number): number {
    return this.waiters[lock];
  }

  at(lock: number, time: number): number {
    return this.offset[lock] + this.waiters[lock] * time;
  }
}

/** A lock's three sums at one time. */
export interface Reading {
  time: number;
  waited: number;
  /** Without the threads that were preempted themselves. */
  able: number;
  /** Only the threads that were on a CPU. */
  spun: number;
}

export type Presence = 'running' | 'resting' | 'preempted';

export class WaitingClocks {
  readonly waited: WaitingClock;
  private readonly able: WaitingClock;
  private readonly spun: WaitingClock;

  constructor(locks: number) {
    this.waited = new WaitingClock(locks);
    this.able = new WaitingClock(locks);
    this.spun = new WaitingClock(locks);
  }

  change(lock: number, presence: Presence, waiters: 1 | -1, time: number): void {
    this.waited.change(lock, waiters, time);
    if (presence !== 'preempted') this.able.change(lock, waiters, time);
    if (presence === 'running') this.spun.change(lock, waiters, time);
  }

  read(lock: number, time: number): Reading {
    const { waited, able, spun } = this;
    return {
      time,
      waited: waited.at(lock, time),
      able: able.at(lock, time),
      spun: spun.at(lock, time),
    };
  }
}

/** A preempted waiter is not to blame for the others that are preempted too. */
export function costBetween(
  kind: Case,
  from: Reading,
  to: Reading,
): { lostNs: number; spinNs: number } {
  return {
    lostNs: Math.round(kind === 'waiter' ? to.able - from.able : to.waited - from.waited),
    spinNs: Math.round(to.spun - from.spun),
  };
}
