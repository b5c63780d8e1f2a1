/** Checkpoints of all locks, from one pass. */
import { Recent } from '../groups';
import { indexed, oncePerTrace } from '../trace/derived';
import type { Trace } from '../trace/trace';
import { seriesPass } from '../trace/walk';
import { spacingFor, type Course } from './checkpoints';
import type { LockMachine } from './lock-machine';
import {
  blockOf,
  blocksOf,
  elaborateLocks,
  LockSet,
  stateIn,
  type LocksSnapshot,
} from './lock-set';
import type { LockState } from './lock-state';
import { Step } from './step';
import { machineSpacing } from './thread-history';

/** Any others are replayed from their first event. */
const MOST_ELABORATE = 512;
const EVENTS_PER_LOCK = 2;
const SNAPSHOTS_KEPT = 8;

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
      if (end % spacing === 0) locks.snapshots().forEach(add);
    },
    finish: () => undefined,
  };
});

const recent = oncePerTrace(() => new Recent<number, LocksSnapshot>(SNAPSHOTS_KEPT));

function snapshotAt(trace: Trace, position: number, lock: number): LocksSnapshot {
  const entry = (position / lockSpacing(trace) - 1) * blocksOf(trace) + blockOf(lock);
  return recent(trace).get(entry, () => lockPass.of(trace)(entry));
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
        : stateIn(trace, snapshotAt(trace, position, lock), lock),
    run(state, from, to) {
      const end = Math.min(to, lastOfLock[lock] + 1);
      let event = Math.max(from, firstOfLock[lock]) - 1;
      while ((event = trace.lock.indexOf(lock, event + 1, end)) >= 0)
        machine.apply(state, step.load(event));
    },
  };
}
