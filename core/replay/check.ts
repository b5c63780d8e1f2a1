import { eventsOfKind, eventsOfLock } from '../trace/lock-index';
import { Kind } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { LockMachine } from './lock-machine';
import { applyToMachine, initialMachine } from './machine';
import type { Violation } from './step';
import { TolerantReplay } from './unordered';

export interface CheckResult {
  /** The earliest ones, in order. */
  violations: Violation[];
  total: number;
  /** Apparent violations that a gap in the recording can explain. They are not in `total`. */
  unverifiable: number;
}

/** Replays the whole trace, and keeps the first `limit` broken invariants. */
export function checkTrace(trace: Trace, limit = 1000): CheckResult {
  const result: CheckResult = { violations: [], total: 0, unverifiable: 0 };
  const gaps = firstGaps(trace);
  const keepEarliest = (): void => {
    result.violations.sort((x, y) => x.event - y.event).splice(limit);
  };
  const replay = new TolerantReplay(trace, (violation) => {
    const { event, other } = violation;
    const involved = [trace.thread.get(event), trace.by.get(event), other];
    if (involved.some((thread) => (gaps.get(thread) ?? Infinity) <= event)) {
      result.unverifiable++;
      return;
    }
    result.total++;
    if (result.violations.push(violation) > 2 * limit) keepEarliest();
  });

  for (let lock = 0; lock < trace.locks.length; lock++) {
    replay.run(new LockMachine(trace, lock), eventsOfLock(trace, lock));
  }
  const threads = trace.threads.length;
  const machine = { initial: () => initialMachine(threads), apply: applyToMachine };
  // This state grows with the threads, and so it is copied less often.
  replay.run(machine, undefined, 64 * Math.max(threads, 1));
  keepEarliest();
  return result;
}

/** For each thread that lost events, the last of its events before the first loss. */
function firstGaps(trace: Trace): Map<number, number> {
  const gaps = new Map<number, number>();
  for (const lost of eventsOfKind(trace, Kind.Lost)) {
    const thread = trace.thread.get(lost);
    if (gaps.has(thread)) continue;
    let start = lost;
    while (
      start > 0 &&
      !(trace.by.get(start) === thread && start < lost && trace.lock.get(start) >= 0)
    )
      start--;
    gaps.set(thread, start);
  }
  return gaps;
}
