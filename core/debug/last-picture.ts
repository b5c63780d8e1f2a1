/** The last picture in the debugger: its stop, and what it knows better than the events do. */
import { standstillOf, verdictsOf } from '../analysis/stuck/verdicts';
import { PICTURE_OCCASIONS, type StandingThread } from '../protocol/standstill';
import { isRuntime } from '../trace/frames';
import { describeLocation } from '../trace/names';
import { Kind } from '../trace/schema';
import type { Trace } from '../trace/trace';
import type { CallFrame } from './call-stack';
import type { Moment } from './moment';
import { duration, list, type Members } from './values';

const SCHEDULING: readonly number[] = [Kind.Resume, Kind.OffCpu, Kind.Preempt, Kind.Yield];

export interface TraceException {
  /** The rule, or the finding's kind. */
  id: string;
  description: string;
}

export interface PictureStop {
  position: number;
  /** The one to look at first. */
  thread: number;
  description: string;
  /** The deadlock or hang that it shows. */
  exception?: TraceException;
}

export function pictureStopOf(trace: Trace): PictureStop | undefined {
  const standstill = trace.picture && standstillOf(trace);
  if (!standstill?.reason) return undefined;
  const { position, threads, reason } = standstill;
  const { finding } = verdictsOf(trace).find((one) => one.finding.position <= position) ?? {};
  return {
    position,
    thread: threads[0].thread,
    description: finding?.title ?? `The last picture, taken ${PICTURE_OCCASIONS[reason]}`,
    exception: finding && {
      id: finding.kind,
      description: `${finding.title}. ${finding.message} ${finding.remedy}`,
    },
  };
}

/** How the picture shows the thread, from there on until it does something else. */
export function standingAt(moment: Moment, thread: number): StandingThread | undefined {
  const { trace } = moment;
  if (!trace.picture) return undefined;
  const latest = moment.latestOf(
    'thread',
    thread,
    (event) => !SCHEDULING.includes(trace.kind.get(event)),
  );
  if (trace.kind.get(latest) !== Kind.Pictured) return undefined;
  return standstillOf(trace)?.threads.find((one) => one.thread === thread);
}

/** It begins at the program's own line, so that the editor opens that. */
export function picturedStack({ thread, essentialStack, activity }: StandingThread): CallFrame[] {
  const own = Math.max(
    0,
    essentialStack.findIndex((frame) => !isRuntime(frame)),
  );
  return essentialStack.slice(own).map((location, depth) => ({
    name: [
      location.function || location.module || 'unknown',
      ...(location.signalHandler ? ['(signal handler)'] : []),
      ...(depth === 0 ? [`· ${activity}`] : []),
    ].join(' '),
    location,
    thread,
    role: isRuntime(location) ? 'wrapper' : 'code',
  }));
}

/** `holding a, waits for b (deadlock)`. */
export function describeStanding({ holds, activity, stuck }: StandingThread): string {
  const holding = holds.length > 0 ? `holding ${holds.map(({ name }) => name).join(', ')}, ` : '';
  return `${holding}${activity}${stuck ? ` (${stuck === 'behind' ? 'stuck behind' : stuck})` : ''}`;
}

export function standingMembers({
  waitsOn,
  call,
  waitedNs,
  timed,
  holds,
  freedBy,
}: StandingThread): Members {
  return {
    waitsOn: () => waitsOn?.name ?? null,
    call: () => call,
    waited: () => duration(waitedNs),
    timed: () => timed,
    holds: () =>
      list(
        holds.map(({ name, takenAt }) =>
          takenAt ? `${name}, taken in ${describeLocation(takenAt)}` : name,
        ),
      ),
    freedBy: () => freedBy.text || null,
  };
}
