/** A thread's call stack at a moment: the lock's own source on top, the program's calls below. */
import { siteOf, threadName } from '../trace/names';
import { Kind, kindName, NONE } from '../trace/schema';
import type { SourceLocation } from '../trace/tables';
import type { Moment } from './moment';

export interface CallFrame {
  name: string;
  /** `null` for a heading, and for an event whose source the trace does not give. */
  location: SourceLocation | null;
  /** Whose variables belong to it. */
  thread: number;
  role: 'code' | 'wrapper' | 'heading';
}

export function callStackOf(moment: Moment, thread: number): CallFrame[] {
  const { trace } = moment;
  const latest = moment.latestOf('by', thread, () => true);
  if (latest === NONE) return [{ name: 'not started', location: null, thread, role: 'heading' }];
  const ev = kindName(trace.kind.get(latest));
  const { stackOwner, onEphemeral, runsFor, holds } = moment.stateOf(thread);
  const heading = (name: string, whose = thread): CallFrame => ({
    name,
    location: null,
    thread: whose,
    role: 'heading',
  });

  // A scheduling event has no line. The thread is still where its last event on a lock left it.
  const hasSource = (event: number): boolean =>
    trace.point.get(event) !== NONE || siteOf(trace, event) !== NONE;
  const emitter = moment.latestOf('by', thread, hasSource);
  const point =
    emitter === NONE || trace.point.get(emitter) === NONE
      ? null
      : trace.points[trace.point.get(emitter)];
  const frames: CallFrame[] = point
    ? [{ name: point.function, location: point, thread, role: 'code' }]
    : [];

  const guests = runsFor.map((acquire) => trace.thread.get(acquire)).reverse();
  if (stackOwner !== thread && !onEphemeral && !guests.includes(stackOwner))
    guests.unshift(stackOwner);
  const name = threadName(trace, thread);
  for (const guest of guests) {
    const owner = threadName(trace, guest);
    const calls = callsOf(moment, guest, frames.length > 0);
    frames.push(heading(`${owner}'s frames, run by ${name}`, guest));
    frames.push(...calls.map((frame) => ({ ...frame, name: `${frame.name} (${owner}'s)` })));
  }
  if (guests.length > 0) frames.push(heading(`${name}'s own frames`));

  const runner = trace.by.get(holds.at(-1) ?? latest);
  if (runner === thread) frames.push(...callsOf(moment, thread, frames.length > 0));
  else
    frames.push(
      heading(`${threadName(trace, runner)} runs this thread's critical section`),
      ...callsOf(moment, thread, true),
    );

  const top = frames.at(0);
  if (top?.role !== 'code') return [{ name: ev, location: null, thread, role: 'code' }, ...frames];
  return [{ ...top, name: `${top.name} · ${ev}` }, ...frames.slice(1)];
}

/** The program's calls at the thread's latest event that has any. */
function callsOf(moment: Moment, thread: number, withWrappers: boolean): CallFrame[] {
  const { trace } = moment;
  const hasSite = (event: number): boolean =>
    siteOf(trace, event) !== NONE && trace.kind.get(event) !== Kind.Wake;
  // An unlock may have no site of its own. The line that took the lock stands in, and says so.
  const event = moment.latestOf('thread', thread, hasSite);
  if (event === NONE) return [];
  const isPast =
    moment.latestOf('thread', thread, (e) => e <= event || trace.kind.get(e) === Kind.Release) >
    event;
  const { frames, user } = trace.sites[siteOf(trace, event)];
  const calls = frames.map((location, depth): CallFrame => ({
    name:
      (location.function || location.module || 'unknown') +
      (isPast && depth === user ? ' (took the lock here)' : ''),
    location,
    thread,
    role: depth < user ? 'wrapper' : 'code',
  }));
  return withWrappers ? calls : calls.slice(user);
}
