import { oncePerTrace } from '../trace/derived';
import { eventsOfKind } from '../trace/lock-index';
import { Kind } from '../trace/schema';
import { countUpTo, durationOf, type Trace } from '../trace/trace';

/** A thread's stalls in order, with the stalled time before each. */
interface ThreadStalls {
  starts: number[];
  ends: number[];
  before: number[];
}

const stallsOf = oncePerTrace((trace) => {
  const byThread = new Map<number, ThreadStalls>();
  const edges = [...eventsOfKind(trace, Kind.Stall), ...eventsOfKind(trace, Kind.StallEnd)];
  for (const event of edges.sort((x, y) => x - y)) {
    const stalls = byThread.get(trace.by.get(event)) ?? { starts: [], ends: [], before: [] };
    byThread.set(trace.by.get(event), stalls);
    const { starts, ends, before } = stalls;
    const last = starts.length - 1;
    if (last >= 0) ends[last] = Math.min(ends[last], trace.time.get(event));
    if (trace.kind.get(event) === Kind.StallEnd) continue;
    before.push(last < 0 ? 0 : before[last] + ends[last] - starts[last]);
    starts.push(trace.time.get(event));
    ends.push(durationOf(trace));
  }
  return byThread;
});

/** Tells how long a thread waited for the recorder between two times. */
export type StallClock = (thread: number, from: number, to: number) => number;

/** `undefined` for a trace without stalls, which spares the usual case all look-ups. */
export function stallClockOf(trace: Trace): StallClock | undefined {
  const byThread = stallsOf(trace);
  if (byThread.size === 0) return undefined;
  // By thread, the last stretch without a stall that was asked about. The next question is as a rule in it.
  const calmFrom = new Float64Array(trace.threads.length);
  const calmTo = new Float64Array(trace.threads.length);
  const measure: StallClock = (thread, from, to) => {
    const { starts, ends, before } = byThread.get(thread) ?? { starts: [], ends: [], before: [] };
    const [first, last] = [countUpTo(starts, from) - 1, countUpTo(starts, to) - 1];
    calmFrom[thread] = last < 0 ? 0 : ends[last];
    calmTo[thread] = starts.at(last + 1) ?? Infinity;
    const upTo = (stall: number, time: number): number =>
      stall < 0 ? 0 : before[stall] + Math.min(time, ends[stall]) - starts[stall];
    return upTo(last, to) - upTo(first, from);
  };
  return (thread, from, to) =>
    from >= calmFrom[thread] && to <= calmTo[thread] ? 0 : measure(thread, from, to);
}
