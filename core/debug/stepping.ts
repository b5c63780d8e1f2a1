/** Where the step buttons lead. Each function gives a position, or `undefined` if there is none. */
import { findOnLock } from '../trace/lock-index';
import { Flag, isTransfer, Kind, NONE } from '../trace/schema';
import type { Moment } from './moment';
import { isCombining } from './thread-status';

/** The next event on any thread. */
export function stepIn({ position, trace }: Moment): number | undefined {
  return position < trace.length ? position + 1 : undefined;
}

/** The next event that this thread executes. */
export function stepOver({ position, trace }: Moment, thread: number): number | undefined {
  let event = trace.by.indexOf(thread, position);
  while (isTransfer(trace.kind.get(event))) event = trace.by.indexOf(thread, event + 1);
  return event + 1 || undefined;
}

/** The end of the section that the thread runs, of its batch, or of the section that it waits for. */
export function stepOut(moment: Moment, thread: number): number | undefined {
  const { trace } = moment;
  const { runsFor, holds } = moment.stateOf(thread);
  const section = Math.max(runsFor.at(-1) ?? NONE, holds.at(-1) ?? NONE);
  const ends = (owner: number, kinds: readonly Kind[]) => (event: number) =>
    trace.thread.get(event) === owner &&
    kinds.includes(trace.kind.get(event) as Kind) &&
    !(trace.flags.get(event) & Flag.Recursive);

  if (section !== NONE) {
    return nextOnLock(
      moment,
      trace.lock.get(section),
      ends(trace.thread.get(section), [Kind.Release]),
    );
  }
  if (isCombining(moment, thread)) {
    return nextOnLock(moment, moment.lockOf(thread), ends(thread, [Kind.BatchEnd]));
  }
  const awaited = moment.awaitedBy(thread);
  if (awaited === NONE) return stepOver(moment, thread);
  return nextOnLock(moment, awaited, ends(thread, [Kind.Release, Kind.Abandon, Kind.Unblock]));
}

function nextOnLock(
  moment: Moment,
  lock: number,
  isWanted: (event: number) => boolean,
): number | undefined {
  return findOnLock(moment.trace, lock, moment.position, isWanted) + 1 || undefined;
}
