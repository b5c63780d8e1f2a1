/** The events of one kind of landmark. */
import { NONE, type Kind } from '../trace/schema';
import { countUpTo, type Trace } from '../trace/trace';

export interface LandmarkSet {
  id: string;
  label: string;
  count: number;
  /** Its events from `event` on, in either direction, each with the lock that it is on. */
  from(event: number, direction: 1 | -1): Iterable<[event: number, lock: number]>;
}

/** `entries` rise. */
export function listedLandmarks(
  id: string,
  label: string,
  entries: readonly { event: number; lock: number }[],
): LandmarkSet {
  const events = entries.map(({ event }) => event);
  return {
    id,
    label,
    count: entries.length,
    *from(event, direction) {
      let index = direction > 0 ? countUpTo(events, event - 1) : countUpTo(events, event) - 1;
      for (; index >= 0 && index < events.length; index += direction)
        yield [events[index], entries[index].lock];
    },
  };
}

/** All events of a kind, or those `count` of them that have a flag. They are looked for on demand. */
export function landmarksOfKind(
  trace: Trace,
  [id, label, kind]: readonly [id: string, label: string, kind: Kind],
  { flag = 0, count = trace.census.kinds[kind] } = {},
): LandmarkSet {
  const next = (from: number, direction: number): number =>
    direction > 0 ? trace.kind.indexOf(kind, from) : trace.kind.lastIndexOf(kind, from);
  return {
    id,
    label,
    count,
    *from(event, direction) {
      for (let at = next(event, direction); at !== NONE; at = next(at + direction, direction))
        if ((trace.flags.get(at) & flag) === flag) yield [at, trace.lock.get(at)];
    },
  };
}
