import { oncePerTrace } from './derived';
import { isTransfer, Kind, NONE } from './schema';
import type { Trace } from './trace';

interface LockIndex {
  /** Lock `l` has the events from `starts[l]` up to `starts[l + 1]`. */
  starts: Uint32Array;
  events: Uint32Array;
}

const lockIndex = oncePerTrace(({ lock, locks, length }): LockIndex => {
  const starts = new Uint32Array(locks.length + 1);
  for (let event = 0; event < length; event++)
    if (lock.get(event) !== NONE) starts[lock.get(event) + 1]++;
  for (let l = 0; l < locks.length; l++) starts[l + 1] += starts[l];

  const events = new Uint32Array(starts[locks.length]);
  const next = starts.slice();
  for (let event = 0; event < length; event++) {
    if (lock.get(event) !== NONE) events[next[lock.get(event)]++] = event;
  }
  return { starts, events };
});

/** The indexes of one lock's events, rising. */
export function eventsOfLock(trace: Trace, lock: number): Uint32Array {
  const { starts, events } = lockIndex(trace);
  return events.subarray(starts[lock], starts[lock + 1]);
}

/** The same without the cache lines that move meanwhile. */
export function stepsOfLock(trace: Trace, lock: number): Uint32Array {
  const events = eventsOfLock(trace, lock);
  return trace.meta.machine ? events.filter((event) => !isTransfer(trace.kind.get(event))) : events;
}

/** How many events of each kind the trace has, indexed by kind. */
export const kindCounts = oncePerTrace(({ kind, length }) => {
  const counts = new Uint32Array(256);
  for (let event = 0; event < length; event++) counts[kind.get(event)]++;
  return counts;
});

/** The indexes of all events of one kind, rising. */
export function eventsOfKind(trace: Trace, wanted: number): Uint32Array {
  const events = new Uint32Array(kindCounts(trace)[wanted]);
  for (let found = 0, event = -1; found < events.length; found++) {
    events[found] = event = trace.kind.indexOf(wanted, event + 1);
  }
  return events;
}

const locksSeenWaiting = oncePerTrace((trace) => {
  const seen = new Uint8Array(trace.locks.length);
  for (const event of eventsOfKind(trace, Kind.Unblock)) seen[trace.lock.get(event)] = 1;
  return seen;
});

/** Whether the source sees only the waits for this lock, and never who holds it. */
export function isWaitsOnly(trace: Trace, lock: number): boolean {
  return trace.locks[lock].kind === 'futex' || locksSeenWaiting(trace)[lock] === 1;
}

/** False where the source sees nothing but waits, so that no thread is known to block another. */
export function showsBlockers(trace: Trace): boolean {
  const counts = kindCounts(trace);
  return counts[Kind.Acquire] + counts[Kind.Join] > 0;
}
