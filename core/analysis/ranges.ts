/**
 * Lets a walk begin in the middle of a trace. At each stride, the index lists the earlier events
 * that are still in effect. A walk takes those first, and so knows who holds, waits and is away.
 */
import type { TimeRange } from '../protocol/statistics';
import { spacingFor } from '../replay/checkpoints';
import { previousOfLock } from '../trace/lock-index';
import { Flag, Kind, NONE } from '../trace/schema';
import { positionAt, type Trace } from '../trace/trace';
import { seriesPass, stretchesOf, stretchOf, type Stretch } from '../trace/walk';
import { Retakes, type RetakeListener } from './retakes';

const EVENTS_PER_THREAD = 128;
/** Beyond so many, the oldest have only lost their release. */
const MOST_HOLDS = 4096;

function spacingOf(trace: Trace): number {
  return spacingFor(trace, EVENTS_PER_THREAD * trace.threads.length);
}

/** All of them are events, or `NONE`. */
class Open {
  holds: number[] = [];
  waits: number[] = [];
  /** The one that has woken it, while it still has to take its mutex back. */
  signal = NONE;
  /** Its latest `wait` and `wait-end` on a semaphore, until it posts that. */
  taken: number[] = [];
  /** Its latest change of CPU, and its latest event that opens nothing. */
  scheduled = NONE;
  acted = NONE;
  stall = NONE;
  end = NONE;
}

class Openings implements RetakeListener {
  private readonly threads: Open[];
  private readonly retakes: Retakes;
  /** By lock, the thread that holds it exclusively. */
  private readonly holders: Int32Array;

  constructor(private readonly trace: Trace) {
    this.threads = trace.threads.map(() => new Open());
    this.retakes = new Retakes(trace, this);
    this.holders = new Int32Array(trace.locks.length).fill(NONE);
  }

  list(): Int32Array {
    const events = new Set<number>();
    for (const { holds, waits, taken, ...singles } of this.threads)
      for (const event of [...holds, ...waits, ...taken, ...Object.values(singles)])
        if (event !== NONE) events.add(event);
    return Int32Array.from(events).sort();
  }

  woken(wait: number, signal: number): void {
    this.threads[this.trace.thread.get(wait)].signal = signal;
  }

  corrected(assumed: number, actual: number): void {
    const [from, to] = [assumed, actual].map((wait) => this.threads[this.trace.thread.get(wait)]);
    [to.signal, from.signal] = [from.signal, NONE];
  }

  take(event: number): void {
    const { trace } = this;
    const kind = trace.kind.get(event);
    const open = this.threads[trace.thread.get(event)];
    if (kind <= Kind.Release && trace.flags.get(event) & Flag.Recursive) return;
    if (Retakes.concerns(kind)) this.retakes.take(event);
    switch (kind) {
      case Kind.Acquire:
        return this.acquire(open, event);
      case Kind.Release:
        return this.release(open, event);
      case Kind.Request:
      case Kind.Wait:
      case Kind.Join:
        this.remove(open.waits, trace.lock.get(event));
        return void open.waits.push(event);
      case Kind.Abandon:
      case Kind.Unblock:
      case Kind.WaitEnd:
        return this.endWait(open, event);
      case Kind.Signal:
        if (trace.lock.get(open.taken.at(0) ?? event) === trace.lock.get(event)) open.taken = [];
        return;
      case Kind.Stall:
      case Kind.StallEnd:
        this.threads[trace.by.get(event)].stall = kind === Kind.Stall ? event : NONE;
        return;
      case Kind.ThreadEnd:
        open.end = event;
        return;
      default:
        if (SCHEDULING[kind]) open.scheduled = event;
    }
  }

  private acquire(open: Open, event: number): void {
    const { trace, holders } = this;
    const lock = trace.lock.get(event);
    if (holders[lock] !== NONE) this.remove(this.threads[holders[lock]].holds, lock);
    holders[lock] = trace.flags.get(event) & Flag.Read ? NONE : trace.thread.get(event);
    this.remove(open.waits, lock);
    if (open.holds.push(event) > MOST_HOLDS) open.holds.shift();
  }

  private release(open: Open, event: number): void {
    const { trace, holders } = this;
    const lock = trace.lock.get(event);
    const isShared = trace.flags.get(event) & Flag.Read || holders[lock] === NONE;
    this.remove(isShared ? open.holds : this.threads[holders[lock]].holds, lock);
    if (!isShared) holders[lock] = NONE;
    open.acted = event;
  }

  private endWait(open: Open, event: number): void {
    const lock = this.trace.lock.get(event);
    const wait = this.remove(open.waits, lock);
    const isTaken = wait !== NONE && lock !== NONE && this.trace.locks[lock].kind === 'semaphore';
    if (isTaken) open.taken = [wait, event];
    open.signal = NONE;
    open.acted = event;
  }

  /** Takes out the latest that is on the lock, and returns it. */
  private remove(events: number[], lock: number): number {
    for (let i = events.length - 1; i >= 0; i--) {
      if (this.trace.lock.get(events[i]) !== lock) continue;
      return i === events.length - 1 ? (events.pop() ?? NONE) : events.splice(i, 1)[0];
    }
    return NONE;
  }
}

const SCHEDULING = new Uint8Array(256);
for (const kind of [Kind.ThreadStart, Kind.Preempt, Kind.OffCpu, Kind.Resume]) SCHEDULING[kind] = 1;
for (const kind of [Kind.VcpuPreempt, Kind.VcpuResume, Kind.VcpuHalt, Kind.VcpuYield])
  SCHEDULING[kind] = 1;

export const openingsPass = seriesPass<Int32Array>('openings', (trace, add) => {
  const openings = new Openings(trace);
  const spacing = spacingOf(trace);
  return {
    take({ ordinary, end }) {
      for (let i = 0; i < ordinary.length; i++) openings.take(ordinary[i]);
      if (end % spacing === 0) add(openings.list());
    },
    finish: () => undefined,
  };
});

/** The events that are still in effect where the trace ends. */
export function openAtEnd(trace: Trace): Int32Array {
  const openings = new Openings(trace);
  for (const { ordinary } of stretchesOf(trace)) for (const event of ordinary) openings.take(event);
  return openings.list();
}

/** Where the walk of a range begins. It leaves a margin for events that were stamped late. */
export function startOf(trace: Trace, range?: TimeRange): number {
  const spacing = spacingOf(trace);
  const position = range ? positionAt(trace, range.from - 1) : 0;
  return Math.max(0, Math.floor(position / spacing) - 1) * spacing;
}

/** What a walk needs for the figures of a range. */
export function* stretchesIn(trace: Trace, range?: TimeRange): Generator<Stretch> {
  const start = startOf(trace, range);
  if (start > 0) {
    const events = openingsPass.of(trace)(start / spacingOf(trace) - 1);
    yield stretchOf(trace, events, start);
  }
  yield* stretchesOf(trace, start, range && positionAt(trace, range.to));
}

/** The `acquire` of the lock's last section before an event, or `NONE`. */
export function sectionBefore(trace: Trace, lock: number, event: number): number {
  do event = previousOfLock(trace, lock, event - 1);
  while (
    event !== NONE &&
    (trace.kind.get(event) !== Kind.Acquire || trace.flags.get(event) & Flag.Recursive)
  );
  return event;
}
