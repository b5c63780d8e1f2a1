/** Checkpoints of all locks, from one pass. */
import { indexed, oncePerTrace } from '../trace/derived';
import type { Trace } from '../trace/trace';
import { seriesPass } from '../trace/walk';
import { spacingFor, type Course } from './checkpoints';
import type { LockMachine } from './lock-machine';
import { elaborateLocks, LockSet, stateIn, type LocksSnapshot } from './lock-set';
import type { LockState } from './lock-state';
import { Step } from './step';
import { machineSpacing } from './thread-history';

/** Any others are replayed from their first event. */
const MOST_ELABORATE = 512;
const EVENTS_PER_LOCK = 4;

const followedLocks = indexed('followed-locks', (trace) => {
  const isFollowed = new Uint8Array(trace.locks.length).fill(1);
  for (const lock of elaborateLocks(trace).slice(MOST_ELABORATE)) isFollowed[lock] = 0;
  return isFollowed;
});

function lockSpacing(trace: Trace): number {
  return spacingFor(trace, Math.max(machineSpacing(trace), EVENTS_PER_LOCK * trace.locks.length));
}

export const lockPass = seriesPass<LocksSnapshot>('locks', (trace, add) => {
  const locks = new LockSet(trace, followedLocks(trace));
  const step = new Step(trace);
  const spacing = lockSpacing(trace);
  const last = trace.length - (trace.length % spacing);
  return {
    take({ events, end }) {
      if (end > last) return;
      for (let i = 0; i < events.length; i++) locks.apply(step, events[i]);
      if (end % spacing === 0) add(locks.snapshot());
    },
    finish: () => undefined,
  };
});

const latest = oncePerTrace((): { position?: number; snapshot?: LocksSnapshot } => ({}));

function snapshotAt(trace: Trace, position: number): LocksSnapshot {
  const kept = latest(trace);
  if (kept.snapshot && kept.position === position) return kept.snapshot;
  kept.snapshot = lockPass.of(trace)(position / lockSpacing(trace) - 1);
  kept.position = position;
  return kept.snapshot;
}

export function courseOfLock(trace: Trace, lock: number, machine: LockMachine): Course<LockState> {
  const step = new Step(trace);
  const { firstOfLock, lastOfLock } = trace.census;
  const spacing = lockSpacing(trace);
  const hasCheckpoints = trace.length >= spacing && followedLocks(trace)[lock] === 1;
  return {
    spacing: hasCheckpoints ? spacing : Infinity,
    stateAt: (position) =>
      position <= Math.max(firstOfLock[lock], 0)
        ? machine.initial()
        : stateIn(trace, snapshotAt(trace, position), lock),
    run(state, from, to) {
      const end = Math.min(to, lastOfLock[lock] + 1);
      let event = Math.max(from, firstOfLock[lock]) - 1;
      while ((event = trace.lock.indexOf(lock, event + 1, end)) >= 0)
        machine.apply(state, step.load(event));
    },
  };
}
