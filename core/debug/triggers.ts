/** The events at which a breakpoint can stop, before its condition and its hit count are asked. */
import { UserError } from '../errors';
import type { Replay } from '../replay/replay';
import { indexed } from '../trace/derived';
import { siteOf } from '../trace/names';
import { Flag, Kind, KIND_BY_NAME, NONE } from '../trace/schema';
import type { SourceLocation } from '../trace/tables';
import type { Trace } from '../trace/trace';
import { Moment } from './moment';
import { equal, member, type Value } from './values';
import { lockMembers } from './variables';

/** It is asked about events in rising order, as a rule. */
export type Trigger = (event: number) => boolean;

/** Every place in the source that the trace's events name. */
export function* locationsOf({ points, sites }: Trace): Generator<SourceLocation> {
  yield* points;
  for (const { frames } of sites) yield* frames;
}

/** A trace may also define trace points and sites that none of its events has. */
const reachedLocations = indexed('locations', (trace): SourceLocation[] => {
  const points = new Uint8Array(trace.points.length);
  const sites = new Uint8Array(trace.sites.length);
  for (let event = 0; event < trace.length; event++) {
    const site = siteOf(trace, event);
    if (site !== NONE) sites[site] = 1;
    if (trace.point.get(event) !== NONE) points[trace.point.get(event)] = 1;
  }
  return [
    ...trace.points.filter((_, point) => points[point]),
    ...trace.sites.flatMap(({ frames }, site) => (sites[site] ? frames : [])),
  ];
});

/** The lines with events in the files that are wanted, rising. */
export function linesWithEvents(trace: Trace, isFile: (file: string) => boolean): number[] {
  const lines = new Set<number>();
  for (const { file, line } of reachedLocations(trace))
    if (line > 0 && isFile(file)) lines.add(line);
  return [...lines].sort((x, y) => x - y);
}

export function atLocation(trace: Trace, isWanted: (location: SourceLocation) => boolean): Trigger {
  const points = trace.points.map(isWanted);
  const sites = trace.sites.map(({ frames }) => frames.some(isWanted));
  const anySite = sites.includes(true);
  return (event) => points[trace.point.get(event)] || (anySite && sites[siteOf(trace, event)]);
}

/** `name` is a kind of event, `*` for any, `holder` for any lock's changing hands, or a function. */
export function atName(trace: Trace, name: string): Trigger {
  const { kind } = trace;
  const wanted = KIND_BY_NAME.get(name);
  if (wanted !== undefined) return (event) => kind.get(event) === wanted;
  if (name === '*') return () => true;
  if (name === 'holder') return (event) => changesHolder(trace, event);
  const isWanted = (location: SourceLocation): boolean => location.function.split('(')[0] === name;
  for (const location of locationsOf(trace))
    if (isWanted(location)) return atLocation(trace, isWanted);
  const kinds = [...KIND_BY_NAME.keys()].join(', ');
  throw new UserError(
    `"${name}" is no function in this trace, and no kind of event. The kinds are ${kinds}, and * for all.`,
  );
}

/** When one of a lock's variables gets another value. */
export function onChange(replay: Replay, lock: number, variable: string): Trigger {
  const { trace } = replay;
  const valueAt = (position: number): Value =>
    member(lockMembers(new Moment(replay, position), lock), variable) ?? null;
  const changes = (event: number): boolean =>
    variable === 'holder'
      ? changesHolder(trace, event)
      : !equal(valueAt(event), valueAt(event + 1));
  return (event) => trace.lock.get(event) === lock && changes(event);
}

function changesHolder({ kind, flags }: Trace, event: number): boolean {
  const bounds = kind.get(event) === Kind.Acquire || kind.get(event) === Kind.Release;
  return bounds && !(flags.get(event) & (Flag.Read | Flag.Recursive));
}
