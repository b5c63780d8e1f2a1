/** Who waits for whom when the trace ends. */
import { appendTo } from '../../groups';
import { threadHistory } from '../../replay/thread-history';
import { Flag, Kind, NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';

export interface Blocked {
  /** The event with which the wait began. */
  event: number;
  /**
   * The threads in its way, each with the event that put it there: its `acquire`, or the `request`
   * of a writer that readers must let pass, or `NONE` for a thread that is joined.
   */
  blockers: Map<number, number>;
}

/** By thread. A wait with a timeout, or for a condition, blocks on nobody in particular. */
export function blockedAtEnd(trace: Trace): Map<number, Blocked> {
  const { kind, flags, lock, thread: threadOf } = trace;
  const { threads } = threadHistory(trace).final;
  const byLock = (events: number[]): Map<number, number[]> => {
    const groups = new Map<number, number[]>();
    for (const event of events) appendTo(groups, lock[event], event);
    return groups;
  };
  const waits = threads
    .map(({ waitsSince }) => waitsSince)
    .filter((event) => event !== NONE && kind[event] !== Kind.Wait && !(flags[event] & Flag.Try));
  const sections = byLock(threads.flatMap(({ holds }) => holds));
  const writers = byLock(waits.filter((event) => !(flags[event] & Flag.Read)));

  const inTheWay = (wait: number): number[] => {
    const open = sections.get(lock[wait]) ?? [];
    // A writer excludes all, so any section before its own has only lost its release.
    const writer = Math.max(NONE, ...open.filter((acquire) => !(flags[acquire] & Flag.Read)));
    if (writer !== NONE) return open.some((acquire) => acquire > writer) ? [] : [writer];
    if (!(flags[wait] & Flag.Read)) return open;
    // Some locks let no reader join the others while a writer waits.
    return (writers.get(lock[wait]) ?? []).filter((request) => request < wait);
  };

  return new Map(
    waits.map((event): [number, Blocked] => {
      const blockers: [number, number][] =
        kind[event] === Kind.Join
          ? [[trace.a[event], NONE]]
          : inTheWay(event).map((cause) => [threadOf[cause], cause]);
      const known = blockers.filter(([thread]) => thread !== NONE);
      return [threadOf[event], { event, blockers: new Map(known) }];
    }),
  );
}
