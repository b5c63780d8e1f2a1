/** Finds the events of one lock or of one kind. A search passes over the pages that have none. */
import { useBy } from './census';
import { fromIndex, oncePerTrace } from './derived';
import { isTransfer, Kind, NONE } from './schema';
import type { Trace } from './trace';

const LISTS_KEPT = 16;

/** The lock's first event from `from` on, or `NONE`. */
export function nextOfLock({ lock, census }: Trace, wanted: number, from: number): number {
  const { firstOfLock, lastOfLock } = census;
  return lock.indexOf(wanted, Math.max(from, firstOfLock[wanted]), lastOfLock[wanted] + 1);
}

/** Its last one up to `from`, or `NONE`. */
export function previousOfLock({ lock, census }: Trace, wanted: number, from: number): number {
  const { firstOfLock, lastOfLock } = census;
  const first = Math.max(firstOfLock[wanted], 0);
  return lock.lastIndexOf(wanted, Math.min(from, lastOfLock[wanted]), first);
}

/** The lock's first event from `from` on that passes the test, or `NONE`. */
export function findOnLock(
  trace: Trace,
  lock: number,
  from: number,
  test: (event: number) => boolean,
): number {
  let event = nextOfLock(trace, lock, from);
  while (event !== NONE && !test(event)) event = nextOfLock(trace, lock, event + 1);
  return event;
}

const lists = oncePerTrace(() => new Map<number, Uint32Array>());

/** The indexes of one lock's events, rising. The list grows with the trace, so keep it for short ones. */
export function eventsOfLock(trace: Trace, lock: number): Uint32Array {
  const kept = lists(trace);
  let events = kept.get(lock);
  if (events) return events;
  events = new Uint32Array(trace.census.eventsOfLock[lock]);
  for (let found = 0, event = NONE; found < events.length; found++)
    events[found] = event = nextOfLock(trace, lock, event + 1);
  if (kept.size === LISTS_KEPT) kept.clear();
  kept.set(lock, events);
  return events;
}

/** The same without the cache lines that move meanwhile. */
export function stepsOfLock(trace: Trace, lock: number): Uint32Array {
  const events = eventsOfLock(trace, lock);
  return trace.meta.machine ? events.filter((event) => !isTransfer(trace.kind.get(event))) : events;
}

/** How many events of each kind the trace has, indexed by kind. */
export function kindCounts(trace: Trace): Uint32Array {
  return trace.census.kinds;
}

/** The events of one kind, rising. */
export function* eachOfKind({ kind, census }: Trace, wanted: number): Generator<number> {
  for (let left = census.kinds[wanted], event = NONE; left > 0; left--)
    yield (event = kind.indexOf(wanted, event + 1));
}

/** Those of two kinds together. */
export function* eachOfKinds({ kind }: Trace, one: number, other: number): Generator<number> {
  for (let [x, y] = [kind.indexOf(one), kind.indexOf(other)]; x !== NONE || y !== NONE;) {
    const isOne = y === NONE || (x !== NONE && x < y);
    yield isOne ? x : y;
    if (isOne) x = kind.indexOf(one, x + 1);
    else y = kind.indexOf(other, y + 1);
  }
}

/** One kind's as a list, for a rare kind or a short trace. */
export function eventsOfKind(trace: Trace, wanted: number): Uint32Array {
  return Uint32Array.from(eachOfKind(trace, wanted));
}

const laterUses = oncePerTrace(() => new Map<number, Uint8Array>());

/** The threads that have an event on the lock, or with `Use.Asks` those that want or take it. */
export function usersOf(trace: Trace, lock: number, use: number): number[] {
  const { length } = trace.threads;
  let uses = trace.census.uses.subarray(lock * length, (lock + 1) * length);
  if (uses.length < length) {
    const kept = laterUses(trace);
    uses = kept.get(lock) ?? fromIndex(trace, `users-${lock}`, () => usesOf(trace, lock));
    kept.set(lock, uses);
  }
  return [...uses.keys()].filter((thread) => uses[thread] & use);
}

function usesOf(trace: Trace, lock: number): Uint8Array {
  const uses = new Uint8Array(trace.threads.length);
  for (let event = NONE; (event = nextOfLock(trace, lock, event + 1)) !== NONE;)
    uses[trace.thread.get(event)] |= useBy(trace.kind.get(event));
  return uses;
}

/** Whether the source sees only the waits for this lock, and never who holds it. */
export function isWaitsOnly(trace: Trace, lock: number): boolean {
  return trace.locks[lock].kind === 'futex' || trace.census.unblocked[lock] === 1;
}

/** False where the source sees nothing but waits, so that no thread is known to block another. */
export function showsBlockers(trace: Trace): boolean {
  const counts = kindCounts(trace);
  return counts[Kind.Acquire] + counts[Kind.Join] > 0;
}
