/**
 * A coarse clock gives many events one time, and a file that was joined or sorted has them in an
 * order that means nothing. Where that order is impossible and another is possible, this takes the
 * other. Times never change, so sections that really overlap still do.
 */
import type { TraceBuilder } from '../../trace/builder';
import { appendTo } from '../../groups';
import { Flag, Kind } from '../../trace/schema';
import { orderByTime } from '../../trace/time-order';
import type { Columns } from '../../trace/trace';
import { interleave } from './interleave';

export interface Ties {
  /** The lines came in order of time, so their order may tell more than the clock. */
  wasSorted: boolean;
  /** The ticks for which the search gave up. */
  undecided: number;
}

export function orderTies({ columns, length, threads }: TraceBuilder): Ties {
  const { time } = columns;
  const order = orderByTime(time, length);
  const ties = { wasSorted: order.every((event, i) => event === i), undecided: 0 };
  if (!order.some((event, i) => i > 0 && time[event] === time[order[i - 1]])) return ties;

  for (const events of stepsByThreadAndLock(columns, order, threads.length)) {
    const mended = isCycle(columns, events) ? undefined : asCycle(columns, events);
    if (mended && isCycle(columns, mended)) rearrange(columns, events, mended);
  }
  for (const tick of ticksOf(time, order)) {
    if (tick.length < 2) continue;
    const events = Array.from(tick);
    const found = interleave(columns, events);
    if (found === 'undecided') ties.undecided++;
    else if (found) rearrange(columns, events, found);
  }
  return ties;
}

function* ticksOf(time: Float64Array, events: Uint32Array): Generator<Uint32Array> {
  for (let from = 0, to = 1; from < events.length; from = to++) {
    while (to < events.length && time[events[to]] === time[events[from]]) to++;
    yield events.subarray(from, to);
  }
}

type Phase = 'idle' | 'waiting' | 'holding';

type Step = readonly [kind: number, next: Phase];

/** What may come next in each phase, the likeliest first. */
const CYCLE: Readonly<Record<Phase, readonly Step[]>> = {
  idle: [
    [Kind.Request, 'waiting'],
    [Kind.Acquire, 'holding'],
  ],
  waiting: [
    [Kind.Abandon, 'idle'],
    [Kind.Unblock, 'idle'],
    [Kind.Acquire, 'holding'],
  ],
  holding: [[Kind.Release, 'idle']],
};
const STEPS = new Set(Object.values(CYCLE).flatMap((steps) => steps.map(([kind]) => kind)));

function stepsByThreadAndLock(
  { kind, flags, thread, lock }: Columns,
  order: Uint32Array,
  threads: number,
): Iterable<number[]> {
  const steps = new Map<number, number[]>();
  for (const event of order)
    if (STEPS.has(kind[event]) && !(flags[event] & Flag.Recursive))
      appendTo(steps, lock[event] * threads + thread[event], event);
  return steps.values();
}

/** A last request for a lock that the thread holds is possible too: it never returns. */
function isCycle({ kind }: Columns, events: readonly number[]): boolean {
  let phase: Phase | undefined = 'idle';
  for (const [i, event] of events.entries()) {
    if (phase === 'holding' && kind[event] === Kind.Request && i === events.length - 1) break;
    phase = CYCLE[phase].find(([step]) => step === kind[event])?.[1] as Phase | undefined;
    if (!phase) return false;
  }
  return true;
}

/** One thread's steps on one lock, with those of each tick in the order request, acquire, release. */
function asCycle({ kind, time }: Columns, events: readonly number[]): number[] | undefined {
  const mended: number[] = [];
  let phase: Phase = 'idle';
  for (const tick of ticksOf(time, Uint32Array.from(events))) {
    const byKind = new Map<number, number[]>();
    for (const event of tick.toReversed()) appendTo(byKind, kind[event], event);
    const count = (step: number): number => byKind.get(step)?.length ?? 0;
    const later = events.at(mended.length + tick.length);
    const goesOn = later !== undefined && kind[later] !== Kind.Request;
    for (let left = tick.length; left > 0; left--) {
      // The request of a wait that outlasts the tick comes after the sections that end in it.
      const sections = count(Kind.Acquire);
      const isLast =
        goesOn && count(Kind.Request) === 1 && sections > 0 && count(Kind.Release) >= sections;
      const step: Step | undefined = CYCLE[phase].find(
        ([one]) => count(one) > 0 && !(isLast && one === Kind.Request),
      );
      const event = step && byKind.get(step[0])?.pop();
      if (!step || event === undefined) return undefined;
      mended.push(event);
      phase = step[1];
    }
  }
  return mended;
}

/** Puts the rows `events` where the rows `slots` are. */
function rearrange(columns: Columns, slots: readonly number[], events: readonly number[]): void {
  for (const name of Object.keys(columns) as (keyof Columns)[]) {
    const column = columns[name];
    events.map((event) => column[event]).forEach((value, i) => (column[slots[i]] = value));
  }
}
