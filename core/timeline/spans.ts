/** A track from close by: each span with its owner, and the hand-offs between them. */
import type { Handoff, LockRef, Mark, Span, TimeRange } from '../protocol';
import { Flag, isOfHypervisor, Kind, kindName, NONE } from '../trace/schema';
import { countUpTo, positionAt, type Trace } from '../trace/trace';
import { IDLE, timeOfChange, type Track } from './tracks';

/** Says whose span begins at a change. */
export type Attribution = (trace: Trace, track: Track, change: number) => Partial<Span>;

/** How far back to look for the acquisition of an outer lock. */
const LOOK_BACK = 256;
const MARKED: ReadonlySet<number> = new Set([
  Kind.Shuffle,
  Kind.BatchBegin,
  Kind.Steal,
  Kind.Park,
  Kind.Wake,
  Kind.Defer,
  Kind.Splice,
  Kind.GlobalAcquire,
  Kind.WriterWaiting,
  Kind.ReleaseDelayed,
  Kind.Evict,
  Kind.Ban,
  Kind.Slice,
  Kind.ExtraSlice,
  Kind.PayBack,
  Kind.PassOver,
  Kind.Revoke,
  Kind.Abort,
  Kind.Anomaly,
]);

/** The changes whose spans touch the range: the first, and one past the last. */
export function changesIn({ times }: Track, { from, to }: TimeRange): [number, number] {
  const first = Math.max(countUpTo(times, Math.ceil(from) - 1) - 1, 0);
  return [first, countUpTo(times, to)];
}

export function spansOf(trace: Trace, track: Track, range: TimeRange, owner?: Attribution): Span[] {
  const [first, end] = changesIn(track, range);
  const spans: Span[] = [];
  for (let change = first; change < end; change++) {
    if (track.values[change] === IDLE) continue;
    spans.push({
      from: timeOfChange(track, change),
      to: timeOfChange(track, change + 1),
      state: track.states[track.values[change] - 1],
      ...owner?.(trace, track, change),
    });
  }
  return spans;
}

export function lockRef(trace: Trace, lock: number): LockRef {
  return { lock, name: trace.locks[lock].name, kind: trace.locks[lock].kind };
}

/** Readers share their spans, so those have no one owner. */
export const toHolder: Attribution = (trace, track, change) =>
  track.states[track.values[change] - 1] === 'read'
    ? {}
    : { thread: trace.thread.get(track.events[change]) };

export const toExecutor: Attribution = (trace, track, change) => ({
  thread: trace.by.get(track.events[change]),
});

export const toLock: Attribution = (trace, track, change) => {
  const event = track.events[change];
  const state = track.states[track.values[change] - 1];
  const kind = trace.kind.get(event);
  const begins = kind === Kind.Request || kind === Kind.Acquire || kind === Kind.Wait;
  const lock =
    begins || state === 'wait' ? trace.lock.get(event) : outerLock(trace, track.index, event);
  return {
    ...(lock !== NONE && { lock: lockRef(trace, lock) }),
    ...(state === 'combining' && { thread: trace.thread.get(event) }),
  };
};

/** The lock that a thread still holds after it has left an inner one. */
function outerLock({ thread, kind, lock, flags }: Trace, owner: number, from: number): number {
  const released = new Set<number>();
  for (let left = LOOK_BACK, event = from + 1; left > 0; left--) {
    if ((event = thread.lastIndexOf(owner, event - 1)) === NONE) break;
    if (flags.get(event) & Flag.Recursive) continue;
    if (kind.get(event) === Kind.Release) released.add(lock.get(event));
    else if (kind.get(event) === Kind.Acquire && !released.delete(lock.get(event)))
      return lock.get(event);
  }
  return NONE;
}

export function handoffsIn(
  trace: Trace,
  holding: Track,
  waiting: Track,
  range: TimeRange,
): Handoff[] {
  const [first, end] = changesIn(holding, range);
  const handoffs: Handoff[] = [];
  for (let change = first; change < Math.min(end, holding.events.length - 1); change++) {
    const release = holding.events[change];
    const acquire = holding.events[change + 1];
    if (holding.values[change] !== IDLE || holding.values[change + 1] === IDLE) continue;
    if (trace.thread.get(release) === trace.thread.get(acquire)) continue;
    const released = holding.times[change];
    const waitChanges = countUpTo(waiting.times, released - 1);
    if (waitChanges === 0 || waiting.values[waitChanges - 1] === IDLE) continue;
    handoffs.push({
      from: trace.thread.get(release),
      released,
      to: trace.thread.get(acquire),
      acquired: holding.times[change + 1],
    });
  }
  return handoffs;
}

/** Returns nothing if the range holds more than `budget` events. */
export function marksIn(trace: Trace, lock: number, range: TimeRange, budget: number): Mark[] {
  const first = positionAt(trace, Math.ceil(range.from) - 1);
  const end = positionAt(trace, range.to);
  const marks: Mark[] = [];
  if (end - first > budget) return marks;
  for (let event = first; event < end; event++) {
    const isElsewhere = trace.lock.get(event) !== lock && !isOfHypervisor(trace.kind.get(event));
    if (isElsewhere || !MARKED.has(trace.kind.get(event))) continue;
    const ev = kindName(trace.kind.get(event));
    marks.push({ ev, time: trace.time.get(event), thread: trace.thread.get(event) });
  }
  return marks;
}
