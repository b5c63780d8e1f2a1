/** Finds waiters that were still waiting at the end of a run, long after their wait should have ended. */
import { declaredLock } from '../trace/lock-file';
import { threadName } from '../trace/names';
import { Flag, isTransfer, Kind, NONE } from '../trace/schema';
import { durationOf, type Trace } from '../trace/trace';
import { formatDuration } from '../units';
import { choice, type Step, type Violation } from './step';

/** Far more than a busy machine keeps a thread from its CPU. */
const PATIENCE_NS = 500e6;
/** The simulator's, when every thread waits for another. */
const STUCK = 1;

interface Moment {
  event: number;
  time: number;
}

interface Watched {
  waiters: Set<number>;
  holders: number;
  /** The latest acquisition or release, or the first request since the lock fell idle. */
  latest: Moment;
  /** Until then a ban or a slice keeps waiters out. */
  closedUntil: number;
}

interface Sleeper {
  isParked: boolean;
  /** Since when the kernel has had it asleep, and when it next ran. */
  asleep?: number;
  resumed?: number;
  /** The event that should have ended its sleep. */
  told?: Moment;
}

export interface ProgressState {
  locks: Map<number, Watched>;
  sleepers: Map<number, Sleeper>;
}

export function initialProgress(): ProgressState {
  return { locks: new Map(), sleepers: new Map() };
}

/** Only our own locks and the user's files show all their waiters and holders, in a run that failed. */
export function showsProgress({ meta, locks }: Trace): boolean {
  const isWhole = meta.coverage === 'all' && meta.lostEvents === 0;
  const isDeclared = locks.some(({ kind }) => declaredLock(meta, kind));
  return isWhole && isDeclared && !!meta.exitStatus && !meta.hypervisor && !meta.fault;
}

export function applyToProgress(state: ProgressState, step: Step): void {
  const { trace, kind, thread, event, time } = step;
  if (step.lock === NONE) {
    const sleeper = state.sleepers.get(thread);
    if (sleeper && kind === Kind.OffCpu && choice('offCpu', step.a) === 'sleep')
      sleeper.asleep ??= sleeper.told ? undefined : time;
    if (sleeper && kind === Kind.Resume && sleeper.told) sleeper.resumed ??= time;
    else if (sleeper && kind === Kind.Resume) sleeper.asleep = undefined;
    return;
  }
  if (isTransfer(kind) || !declaredLock(trace.meta, trace.locks[step.lock].kind)) return;
  followLock(state, step);
  state.sleepers.delete(step.by);
  if (kind === Kind.Park) state.sleepers.set(step.by, { isParked: true });
  const sleeper = step.by === thread ? undefined : state.sleepers.get(thread);
  if (!sleeper || !(kind === Kind.Wake || kind === Kind.Served || kind === Kind.Head)) return;
  sleeper.told ??= { event, time };
  if (kind === Kind.Wake) sleeper.isParked = false;
}

function followLock({ locks }: ProgressState, step: Step): void {
  const { kind, thread, event, time } = step;
  let lock = locks.get(step.lock);
  if (!lock) {
    lock = { waiters: new Set(), holders: 0, latest: { event, time }, closedUntil: 0 };
    locks.set(step.lock, lock);
  }
  if (step.flags & Flag.Recursive) return;
  if (kind === Kind.Ban || kind === Kind.Slice)
    lock.closedUntil = Math.max(lock.closedUntil, time + step.a);
  if (kind === Kind.Request && lock.waiters.size === 0) lock.latest = { event, time };
  if (kind === Kind.Request) lock.waiters.add(thread);
  if (kind === Kind.Acquire || kind === Kind.Abandon) lock.waiters.delete(thread);
  if (kind === Kind.Acquire || kind === Kind.Release) {
    lock.holders = Math.max(lock.holders + (kind === Kind.Acquire ? 1 : -1), 0);
    lock.latest = { event, time };
  }
  const isIdle = lock.holders === 0 && lock.waiters.size === 0 && lock.closedUntil <= time;
  if (isIdle || kind === Kind.Destroy) locks.delete(step.lock);
}

/** For the state at the end of the trace. */
export function lacksOfProgress(trace: Trace, { locks, sleepers }: ProgressState): Violation[] {
  const { meta } = trace;
  const end = durationOf(trace);
  const isForEver = meta.machine !== undefined && meta.exitStatus === STUCK;
  const isLate = (from: number, until = end): boolean => isForEver || until - from >= PATIENCE_NS;
  const span = (from: number): string =>
    isForEver ? 'for ever' : `for ${formatDuration(end - from)}`;

  const lost = [...sleepers].flatMap(
    ([thread, { told, isParked, asleep, resumed }]): Violation[] => {
      const sleptOn = asleep !== undefined && (resumed === undefined || !isForEver);
      if (!told || !(isParked || sleptOn) || !isLate(told.time, isParked ? end : resumed))
        return [];
      const message = `${threadName(trace, thread)} sleeps on ${span(told.time)} after this has ended its wait`;
      return [{ event: told.event, rule: 'lost-wake-up', message, other: thread }];
    },
  );
  if (lost.length > 0) return lost;

  const isAnyHeld = [...locks.values()].some(({ holders }) => holders > 0);
  return [...locks].flatMap(([lock, { waiters, holders, latest, closedUntil }]): Violation[] => {
    const [first] = waiters;
    const { mechanisms = [] } = declaredLock(meta, trace.locks[lock].kind) ?? {};
    // Whoever is to serve this lock may be stuck in the section of another.
    const dependsOnOthers = mechanisms.includes('server') || mechanisms.includes('answers');
    if (waiters.size === 0 || holders > 0 || (dependsOnOthers && isAnyHeld)) return [];
    if (!isLate(Math.max(latest.time, closedUntil))) return [];
    const sleeps = sleepers.has(first);
    const more = waiters.size > 1 ? `, with ${waiters.size - 1} more behind it` : '';
    const message = `from here the lock lies free ${span(latest.time)}, while ${threadName(trace, first)} ${sleeps ? 'sleeps' : 'waits'}${more}`;
    return [
      { event: latest.event, rule: sleeps ? 'lost-wake-up' : 'progress', message, other: first },
    ];
  });
}
