/** Step functions over time, stored as the events at which they change. */
import type { SpanState, TimeRange } from '../protocol';
import { countUpTo, type Trace } from '../trace/trace';

/** The state of a track at which nothing is drawn. Any other is 1 + an index into `states`. */
export const IDLE = 0;

/** One track for each thread, lock or CPU. Their keys are `first` and those after it. */
export interface Family {
  first: number;
  size: number;
  states: readonly SpanState[];
}

/** Gives the families keys that do not overlap, in their order. */
export function families<Name extends string>(
  shapes: Record<Name, [size: number, states: readonly SpanState[]]>,
): Record<Name, Family> {
  let next = 0;
  const entries = Object.entries<(typeof shapes)[Name]>(shapes).map(([name, [size, states]]) => [
    name,
    { first: (next += size) - size, size, states },
  ]);
  return Object.fromEntries(entries) as Record<Name, Family>;
}

/** From `events[i]` on, and until the next change, a track is in the state `values[i]`. */
export interface Changes {
  events: Int32Array;
  times: Float64Array;
  values: Uint8Array;
}

/** A part of one track. Its last change lasts until `end`. */
export interface Track extends Changes {
  end: number;
  /** Of its thread, lock or CPU. */
  index: number;
  states: readonly SpanState[];
}

/**
 * All tracks over a stretch of time, as plain data. The changes of `keys[i]` lie from `starts[i]` up
 * to `starts[i + 1]`. A track that is not idle as the stretch begins has its last change before too.
 */
export interface Piece extends TimeRange, Changes {
  /** Rising. A track that is missing is idle throughout. */
  keys: Int32Array;
  starts: Int32Array;
  /** By track, the time of its first change inside the stretch, or `NaN`. */
  firsts: Float64Array;
  /** A track with too many changes has none, but for each state a row of cells: how full each is. */
  cells: Map<number, Uint8Array>;
}

export function indexIn({ keys }: Piece, key: number): number {
  const index = countUpTo(keys, key) - 1;
  return keys[index] === key ? index : -1;
}

export function changesOf(piece: Piece, key: number): Changes {
  const index = indexIn(piece, key);
  const [start, end] = index < 0 ? [0, 0] : [piece.starts[index], piece.starts[index + 1]];
  return part(piece, start, end);
}

function part({ events, times, values }: Changes, start: number, end: number): Changes {
  return {
    events: events.subarray(start, end),
    times: times.subarray(start, end),
    values: values.subarray(start, end),
  };
}

export function noChanges(length: number): Changes {
  return {
    events: new Int32Array(length),
    times: new Float64Array(length),
    values: new Uint8Array(length),
  };
}

export function putChanges(into: Changes, at: number, from: Changes): void {
  into.events.set(from.events, at);
  into.times.set(from.times, at);
  into.values.set(from.values, at);
}

/** One track's changes in pieces that follow each other. */
export function joined(parts: readonly Changes[]): Changes {
  if (parts.length === 1) return parts[0];
  const all = noChanges(parts.reduce((sum, { events }) => sum + events.length, 0));
  let at = 0;
  for (const changes of parts) {
    const { events, values } = changes;
    const repeats = at > 0 && events[0] === all.events[at - 1] && values[0] === all.values[at - 1];
    if (repeats) at--;
    putChanges(all, at, changes);
    at += events.length;
  }
  return part(all, 0, at);
}

/** When change number `change` happens. The one past the last is the track's end. */
export function timeOfChange({ times, end }: Track, change: number): number {
  return change < times.length ? times[change] : end;
}

/** The tracks that are not idle where a piece ends, each with its last change. */
export interface Carried extends Changes {
  keys: Int32Array;
}

export function carriedOver(piece: Piece): Carried {
  const { keys, starts, events, times, values } = piece;
  const kept: number[] = [];
  for (let i = 0; i < keys.length; i++) if (values[starts[i + 1] - 1] !== IDLE) kept.push(i);
  const carried = { keys: new Int32Array(kept.length), ...noChanges(kept.length) };
  kept.forEach((i, at) => {
    const last = starts[i + 1] - 1;
    carried.keys[at] = keys[i];
    carried.events[at] = events[last];
    carried.times[at] = times[last];
    carried.values[at] = values[last];
  });
  return carried;
}

/** Collects changes as they happen, and sorts them into a piece. */
export class ChangeLog {
  /** A key, an event and a value for each. */
  private log = new Int32Array(3 << 10);
  private length = 0;
  private readonly touched: number[] = [];
  /** By key: how many changes it has, and then where its next one goes. */
  private readonly places: Int32Array;

  constructor(
    private readonly trace: Trace,
    all: Record<string, Family>,
  ) {
    this.places = new Int32Array(Object.values(all).reduce((sum, { size }) => sum + size, 0));
  }

  change({ first }: Family, track: number, event: number, value: number): void {
    if (this.length === this.log.length) {
      const known = this.log;
      (this.log = new Int32Array(2 * known.length)).set(known);
    }
    const { log, length } = this;
    if (this.places[first + track]++ === 0) this.touched.push(first + track);
    log[length] = first + track;
    log[length + 1] = event;
    log[length + 2] = value;
    this.length += 3;
  }

  /** It is empty afterwards. */
  piece({ from, to }: TimeRange, carried?: Carried): Piece {
    const { log, length, places, touched } = this;
    const { time } = this.trace;
    for (const key of carried?.keys ?? []) if (places[key]++ === 0) touched.push(key);
    const keys = new Int32Array(touched.splice(0)).sort();
    const starts = new Int32Array(keys.length + 1);
    keys.forEach((key, i) => {
      starts[i + 1] = starts[i] + places[key];
      places[key] = starts[i];
    });
    const { events, times, values } = noChanges(starts[keys.length]);
    carried?.keys.forEach((key, i) => {
      const at = places[key]++;
      [events[at], times[at], values[at]] = [
        carried.events[i],
        carried.times[i],
        carried.values[i],
      ];
    });
    const firsts = new Float64Array(keys.length);
    for (let i = 0; i < keys.length; i++) firsts[i] = places[keys[i]];
    for (let i = 0; i < length; i += 3) {
      const at = places[log[i]]++;
      events[at] = log[i + 1];
      times[at] = time.get(log[i + 1]);
      values[at] = log[i + 2];
    }
    for (let i = 0; i < keys.length; i++) {
      firsts[i] = firsts[i] < starts[i + 1] ? times[firsts[i]] : NaN;
      places[keys[i]] = 0;
    }
    this.length = 0;
    return { from, to, keys, starts, firsts, events, times, values, cells: new Map() };
  }
}
