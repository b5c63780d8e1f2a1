import { indexed, oncePerTrace } from '../trace/derived';
import { eachOfKinds } from '../trace/lock-index';
import { Kind } from '../trace/schema';
import { countUpTo, durationOf } from '../trace/trace';

/** A thread's stalls in order, with the stalled time before each. */
interface ThreadStalls {
  starts: number[];
  ends: number[];
  before: number[];
}

const stallsOf = indexed('stalls', (trace) => {
  const byThread = new Map<number, ThreadStalls>();
  const end = durationOf(trace);
  for (const event of eachOfKinds(trace, Kind.Stall, Kind.StallEnd)) {
    const stalls = byThread.get(trace.by.get(event)) ?? { starts: [], ends: [], before: [] };
    byThread.set(trace.by.get(event), stalls);
    const { starts, ends, before } = stalls;
    const last = starts.length - 1;
    if (last >= 0) ends[last] = Math.min(ends[last], trace.time.get(event));
    if (trace.kind.get(event) === Kind.StallEnd) continue;
    before.push(last < 0 ? 0 : before[last] + ends[last] - starts[last]);
    starts.push(trace.time.get(event));
    ends.push(end);
  }
  return byThread;
});

/** Tells how long a thread waited for the recorder between two times. */
export type StallClock = (thread: number, from: number, to: number) => number;

/** `undefined` for a trace without stalls, which spares the usual case all look-ups. */
export const stallClockOf = oncePerTrace((trace): StallClock | undefined => {
  const byThread = stallsOf(trace);
  if (byThread.size === 0) return undefined;
  const all = trace.threads.map((_, thread) => byThread.get(thread));
  // By thread, the last stretch without a stall that was asked about. The next question is as a rule in it.
  const calmFrom = new Float64Array(all.length);
  const calmTo = Float64Array.from(all, (stalls) => stalls?.starts[0] ?? Infinity);
  return (thread, from, to) => {
    if (from >= calmFrom[thread] && to <= calmTo[thread]) return 0;
    const stalls = all[thread];
    if (!stalls) return 0;
    const { starts, ends } = stalls;
    const last = countUpTo(starts, to) - 1;
    calmFrom[thread] = last < 0 ? 0 : ends[last];
    calmTo[thread] = last + 1 < starts.length ? starts[last + 1] : Infinity;
    return stalledBy(stalls, last, to) - stalledBy(stalls, countUpTo(starts, from) - 1, from);
  };
});

/** `stall` is the last that has begun by then. */
function stalledBy({ starts, ends, before }: ThreadStalls, stall: number, time: number): number {
  return stall < 0 ? 0 : before[stall] + Math.min(time, ends[stall]) - starts[stall];
}
