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
    const stalls = byThread.get(trace.by[event]) ?? { starts: [], ends: [], before: [] };
    byThread.set(trace.by[event], stalls);
    const { starts, ends, before } = stalls;
    const last = starts.length - 1;
    if (last >= 0) ends[last] = Math.min(ends[last], trace.time[event]);
    if (trace.kind[event] === Kind.StallEnd) continue;
    before.push(last < 0 ? 0 : before[last] + ends[last] - starts[last]);
    starts.push(trace.time[event]);
    ends.push(durationOf(trace));
  }
  return byThread;
});

/** Tells how long a thread has waited for the recorder up to a time. */
export type StallClock = (thread: number, time: number) => number;

/** `undefined` for a trace without stalls, which spares the usual case all look-ups. */
export function stallClockOf(trace: Trace): StallClock | undefined {
  const byThread = stallsOf(trace);
  if (byThread.size === 0) return undefined;
  return (thread, time) => {
    const stalls = byThread.get(thread);
    const last = stalls ? countUpTo(stalls.starts, time) - 1 : -1;
    if (!stalls || last < 0) return 0;
    return stalls.before[last] + Math.min(time, stalls.ends[last]) - stalls.starts[last];
  };
}
