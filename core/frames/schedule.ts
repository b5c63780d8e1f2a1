/** Where priorities decide who runs: what each thread has been doing lately. */
import type { ScheduleView } from '../protocol/objects';
import type { ThreadState } from '../replay/machine';
import type { Replay } from '../replay/replay';
import { kindCounts, nextOfLock } from '../trace/lock-index';
import { Kind, NONE } from '../trace/schema';
import { durationOf, type Trace } from '../trace/trace';

const EVENTS_SHOWN = 400;
const MOST_LANES = 6;

type Lane = ScheduleView['lanes'][number];

function stateOf({
  cpuState,
  waitsSince,
}: ThreadState): Lane['spans'][number]['state'] | undefined {
  if (cpuState === 'running') return 'running';
  if (cpuState === 'preempted') return 'ready';
  return waitsSince === NONE || cpuState === 'ended' ? undefined : 'blocked';
}

/** The priority that each thread is first given among the first events. */
function basesOf(trace: Trace): Map<number, number> {
  const bases = new Map<number, number>();
  for (let event = 0; event < Math.min(trace.length, EVENTS_SHOWN); event++) {
    const thread = trace.thread.get(event);
    if (trace.kind.get(event) === Kind.Priority && !bases.has(thread))
      bases.set(thread, trace.a.get(event));
  }
  return bases;
}

/** It moves the replay, back and then on to `position`. */
export function scheduleView(replay: Replay, position: number): ScheduleView | undefined {
  const { trace } = replay;
  if (kindCounts(trace)[Kind.Priority] === 0) return undefined;
  const lanes = Array.from(basesOf(trace), ([thread, base]): Lane => ({
    thread,
    base,
    priority: base,
    spans: [],
  }))
    .sort((x, y) => y.base - x.base)
    .slice(0, MOST_LANES);
  // Until a lock is used, the threads only start.
  const start = trace.locks.length > 0 ? Math.max(nextOfLock(trace, 0, 0), 0) : 0;
  const first = Math.max(position - EVENTS_SHOWN, start < EVENTS_SHOWN ? start : 0);
  for (let event = first; event < position; event++) {
    const { threads } = replay.machineAt(event + 1);
    const [from, to] = [event, Math.min(event + 1, position - 1)].map((one) => trace.time.get(one));
    for (const lane of lanes) {
      if (trace.kind.get(event) === Kind.Priority && trace.thread.get(event) === lane.thread)
        lane.priority = trace.a.get(event);
      const [state, holds] = [stateOf(threads[lane.thread]), threads[lane.thread].holds.length > 0];
      const last = lane.spans.at(-1);
      if (last?.to === from && last.state === state && last.holds === holds) last.to = to;
      else if (state) lane.spans.push({ from, to, state, holds });
    }
  }
  const to =
    trace.length <= EVENTS_SHOWN
      ? durationOf(trace)
      : trace.time.get(Math.min(first + EVENTS_SHOWN, trace.length) - 1);
  return { from: trace.time.get(first), to, lanes };
}
