import { eventsOfKind, eventsOfLock } from '../trace/lock-index';
import { Kind } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { LockMachine } from './lock-machine';
import { applyToMachine, initialMachine } from './machine';
import { Step, type Violation } from './step';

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
  const step = new Step(trace, (violation) => {
    const { event, other } = violation;
    const involved = [trace.thread[event], trace.by[event], other];
    if (involved.some((thread) => (gaps.get(thread) ?? Infinity) <= event)) {
      result.unverifiable++;
      return;
    }
    result.total++;
    if (result.violations.push(violation) > 2 * limit) keepEarliest();
  });

  for (let lock = 0; lock < trace.locks.length; lock++) {
    const machine = new LockMachine(trace, lock);
    const state = machine.initial();
    for (const event of eventsOfLock(trace, lock)) machine.apply(state, step.load(event));
  }
  const machine = initialMachine(trace.threads.length);
  for (let event = 0; event < trace.length; event++) applyToMachine(machine, step.load(event));
  keepEarliest();
  return result;
}

/** For each thread that lost events, the last of its events before the first loss. */
function firstGaps(trace: Trace): Map<number, number> {
  const gaps = new Map<number, number>();
  for (const lost of eventsOfKind(trace, Kind.Lost)) {
    const thread = trace.thread[lost];
    if (gaps.has(thread)) continue;
    let start = lost;
    while (start > 0 && !(trace.by[start] === thread && start < lost && trace.lock[start] >= 0))
      start--;
    gaps.set(thread, start);
  }
  return gaps;
}
