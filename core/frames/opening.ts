/** Where a trace opens: at its first telling moment, and never before its first event. */
import { faultEventOf } from '../trace/fault';
import { nextOfLock } from '../trace/lock-index';
import { Kind, NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';

const EVENTS_READ = 20_000;

/** A fault, or the first time that a thread waits behind another on the lock, or else the lock's first event. */
export function openingOf(trace: Trace, lock: number | null): number {
  if (faultEventOf(trace) !== NONE) return faultEventOf(trace) + 1;
  const first = lock === null ? NONE : nextOfLock(trace, lock, 0);
  if (first === NONE) return Math.min(trace.length, 1);
  let [inside, firstAcquire] = [0, NONE];
  for (let event = first; event < Math.min(first + EVENTS_READ, trace.length); event++) {
    if (trace.lock.get(event) !== lock) continue;
    const kind = trace.kind.get(event);
    if (kind === Kind.Request && inside > 0) return event + 1;
    if (kind === Kind.Acquire && firstAcquire === NONE) firstAcquire = event;
    inside += Number(kind === Kind.Acquire) - Number(kind === Kind.Release);
  }
  return Math.max(first, firstAcquire) + 1;
}
