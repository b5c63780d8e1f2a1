/** Which cache lines have just moved on a simulated machine, and how many do for each section. */
import type { LineMove, TrafficView } from '../protocol/traffic';
import { oncePerTrace } from '../trace/derived';
import { eventsOfLock, kindCounts } from '../trace/lock-index';
import { Flag, isTransfer, Kind } from '../trace/schema';
import {
  allTransfers,
  LINE_KINDS,
  LINE_ROLES,
  type LineRole,
  type SimulatedMachine,
} from '../trace/simulation';
import { countUpTo, type Trace } from '../trace/trace';

const RECENT_SECTIONS = 16;
const MOST_MOVES = 64;
/** So many of the lock's events are searched for moves. */
const LOOK_BACK = 1000;

const ROLES = new Map<number, LineRole>(LINE_ROLES.map((role) => [LINE_KINDS[role], role]));

/** Events of one lock, rising. */
interface LineIndex {
  sections: number[];
  transfers: Record<LineRole, { within: number[]; across: number[] }>;
}

function byRole<Value>(valueOf: (role: LineRole) => Value): Record<LineRole, Value> {
  return Object.fromEntries(LINE_ROLES.map((role) => [role, valueOf(role)])) as Record<
    LineRole,
    Value
  >;
}

const indexes = oncePerTrace(() => new Map<number, LineIndex>());

function indexOf(trace: Trace, { cores }: SimulatedMachine, lock: number): LineIndex {
  let index = indexes(trace).get(lock);
  if (index) return index;
  index = { sections: [], transfers: byRole(() => ({ within: [], across: [] })) };
  const { kind, cpu, a, flags } = trace;
  for (const event of eventsOfLock(trace, lock)) {
    const role = ROLES.get(kind.get(event));
    const isFar = Math.floor(a.get(event) / cores) !== Math.floor(cpu.get(event) / cores);
    if (role) index.transfers[role][isFar ? 'across' : 'within'].push(event);
    else if (kind.get(event) === Kind.Acquire && !(flags.get(event) & Flag.Recursive))
      index.sections.push(event);
  }
  indexes(trace).set(lock, index);
  return index;
}

/** The last event up to which every transfer is kept. */
const keptUntil = oncePerTrace((trace): number => {
  const { traffic } = trace.meta;
  const kept = LINE_ROLES.reduce((sum, role) => sum + kindCounts(trace)[LINE_KINDS[role]], 0);
  const { within, across } = traffic ? allTransfers(traffic) : { within: 0, across: 0 };
  return kept < within + across
    ? Math.max(...LINE_ROLES.map((role) => trace.kind.lastIndexOf(LINE_KINDS[role])))
    : Infinity;
});

/** `undefined` unless the machine is simulated. An explored schedule has no caches. */
export function trafficView(trace: Trace, position: number, lock: number): TrafficView | undefined {
  const { machine, traffic } = trace.meta;
  if (!machine || trace.meta.fault) return undefined;
  const event = position - 1;
  const { sections, transfers } = indexOf(trace, machine, lock);
  const begun = countUpTo(sections, event);
  const recent = sections
    .slice(Math.max(begun - RECENT_SECTIONS, 0), begun)
    .map((acquire) => trace.cpu.get(acquire))
    .reverse();
  const [lastSection = null] = recent;

  if (traffic && event > keptUntil(trace)) {
    const perSection = byRole((role) => ({
      within: traffic.transfers[role].within / Math.max(traffic.sections, 1),
      across: traffic.transfers[role].across / Math.max(traffic.sections, 1),
    }));
    const places = { word: null, data: lastSection, recent };
    return { moves: [], since: position, ...places, perSection, isWholeRun: true };
  }
  const coreWith = (role: LineRole): number | null => {
    const { within, across } = transfers[role];
    const latest = Math.max(...[within, across].map((all) => all[countUpTo(all, event) - 1] ?? -1));
    return latest < 0 ? null : trace.cpu.get(latest);
  };
  return {
    ...movesOf(trace, lock, sections[begun - 2] ?? 0, event),
    word: coreWith('word') ?? lastSection,
    data: coreWith('data') ?? lastSection,
    recent,
    perSection: byRole((role) => ({
      within: countUpTo(transfers[role].within, event) / Math.max(begun, 1),
      across: countUpTo(transfers[role].across, event) / Math.max(begun, 1),
    })),
    isWholeRun: false,
  };
}

function movesOf(
  trace: Trace,
  lock: number,
  first: number,
  last: number,
): Pick<TrafficView, 'moves' | 'since'> {
  const events = eventsOfLock(trace, lock);
  const end = countUpTo(events, last);
  const moves = new Map<string, LineMove>();
  // One who steps from transfer to transfer sees each alone.
  let since = isTransfer(trace.kind.get(last)) ? last : undefined;
  for (let i = end - 1; i >= Math.max(end - LOOK_BACK, 0) && events[i] >= first; i--) {
    const event = events[i];
    const role = ROLES.get(trace.kind.get(event));
    if (!role) {
      if (event < last) since ??= event + 1;
      continue;
    }
    const [from, to] = [trace.a.get(event), trace.cpu.get(event)];
    const key = `${role} ${from} ${to}`;
    const known = moves.get(key);
    if (known) known.count++;
    else if (moves.size < MOST_MOVES)
      moves.set(key, { role, from, to, count: 1, isNew: event >= (since ?? 0) });
  }
  return { moves: [...moves.values()].reverse(), since: since ?? first };
}
