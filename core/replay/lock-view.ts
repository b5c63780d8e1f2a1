import type { HolderView, LockView } from '../protocol/frame';
import { declaredLock } from '../trace/lock-file';
import { isWaitsOnly } from '../trace/lock-index';
import { locationOfSite, lockRef } from '../trace/names';
import { NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { plural } from '../units';
import { findRegion } from './regions';
import type { Holder, LockState } from './lock-state';
import type { Replay } from './replay';
import { orNull } from './step';

/** The kinds of lock that the preload library observes, and a sample's own. */
const OBSERVED: Readonly<Record<string, Pick<LockView, 'summary' | 'waits'> | undefined>> = {
  mutex: { summary: 'a pthread mutex: waiters sleep in the kernel', waits: 'blocking' },
  rwlock: {
    summary: 'a pthread readers-writer lock: one writer, or many readers',
    waits: 'blocking',
  },
  futex: { summary: 'a futex: a lock, or anything else that threads sleep on', waits: 'blocking' },
  'futex-mutex': { summary: 'a mutex of one word: waiters sleep on its futex', waits: 'blocking' },
  spinlock: { summary: 'a pthread spin lock: every waiter races for one word', waits: 'spinning' },
};

function knownKind(trace: Trace, kind: string): Pick<LockView, 'summary' | 'waits'> | undefined {
  return (
    declaredLock(trace.meta, kind) ??
    (Object.hasOwn(OBSERVED, kind) ? OBSERVED[kind] : findRegion(kind))
  );
}

/** A setting can make a spinning lock's waiters park. */
export function waitingStyleOf(trace: Trace, lock: number): LockView['waits'] {
  const { kind, settings } = trace.locks[lock];
  return (settings?.parker ?? 'spin') === 'spin'
    ? (knownKind(trace, kind)?.waits ?? 'unknown')
    : 'blocking';
}

export function lockView(replay: Replay, lock: number, position: number): LockView {
  const { trace } = replay;
  const state = replay.lockAt(lock, position);
  const known = knownKind(trace, trace.locks[lock].kind);
  const { lastAcquire, acquisitions, cpuMoves, socketMoves } = state;
  const scene = { replay, lock, position };
  const view: LockView = {
    ...lockRef(trace, lock),
    summary: known?.summary ?? '',
    waits: known?.waits ?? 'unknown',
    word: isWaitsOnly(trace, lock) ? 'not seen' : wordOf(state),
    ...(isWaitsOnly(trace, lock) ? { waitsOnly: true } : {}),
    holder: state.holder && holderView(trace, state.holder),
    readers: state.readers.map((reader) => holderView(trace, reader)),
    queue: null,
    crowd: Array.from(state.waiters, ([thread, { event, read }]) => ({
      thread,
      since: trace.time.get(event),
      read,
    })),
    lastSection:
      lastAcquire === NONE
        ? null
        : {
            cpu: orNull(trace.cpu.get(lastAcquire)),
            socket: orNull(trace.socket.get(lastAcquire)),
          },
    totals: { acquisitions, cpuMoves, socketMoves },
  };
  replay
    .machineOf(lock)
    .mechanisms.forEach((mechanism, m) => mechanism.show(state.parts[m], state, view, scene));
  return view;
}

/** Every thread that the lock's view refers to. */
export function threadsOfLock(replay: Replay, lock: number, position: number): number[] {
  const state = replay.lockAt(lock, position);
  const holders = state.holder ? [state.holder, ...state.readers] : state.readers;
  return [
    ...holders.flatMap(({ thread, by }) => [thread, by]),
    ...state.waiters.keys(),
    ...replay
      .machineOf(lock)
      .mechanisms.flatMap((mechanism, m) => [
        ...(mechanism.threads?.(state.parts[m], { replay, lock, position }) ?? []),
      ]),
  ];
}

function wordOf({ holder, readers }: LockState): string {
  if (holder) return 'locked';
  return readers.length > 0 ? plural(readers.length, 'reader') : 'free';
}

function holderView(trace: Trace, { thread, by, event }: Holder): HolderView {
  return {
    thread,
    by,
    since: trace.time.get(event),
    site: locationOfSite(trace, trace.b.get(event)),
  };
}
