import { eventsOfLock } from '../trace/lock-index';
import { Flag, Kind } from '../trace/schema';
import type { Trace } from '../trace/trace';

/**
 * How much waiting a lock has gathered, summed over threads, by each of the given times. The
 * difference between two of them is what an interval cost.
 */
export function waitingBy(
  trace: Trace,
  lock: number,
  times: readonly number[],
): Map<number, number> {
  const { kind, flags, thread, time } = trace;
  const events = eventsOfLock(trace, lock);
  const waits = new Uint8Array(trace.threads.length);
  const gathered = new Map<number, number>();
  let waiters = 0;
  let total = 0;
  let clock = 0;
  let next = 0;
  for (const until of Float64Array.from(times).sort()) {
    for (; next < events.length && time[events[next]] <= until; next++) {
      const event = events[next];
      const begins = kind[event] === Kind.Request;
      if (!begins && kind[event] !== Kind.Acquire && kind[event] !== Kind.Abandon) continue;
      if (flags[event] & Flag.Recursive) continue;
      total += waiters * (time[event] - clock);
      clock = time[event];
      waiters += Number(begins) - waits[thread[event]];
      waits[thread[event]] = Number(begins);
    }
    gathered.set(until, total + waiters * (until - clock));
  }
  return gathered;
}
