/** The states of many locks in one pass. A plain lock that lies idle shrinks to a few numbers. */
import { NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { copyOf } from './checkpoints';
import { LockMachine } from './lock-machine';
import { rememberSection, type LockState } from './lock-state';
import type { Step } from './step';

/** So many locks are at work before the idle ones among them are put to rest. */
const LEAST_LIVE = 1024;
/** A snapshot has these of each lock. The others follow from the first. */
const COUNTERS = 4;
const LAST = 3;
/** A snapshot is of so many locks, so that one of half a million is quick to look up. */
const BLOCK = 4096;

export function blockOf(lock: number): number {
  return Math.floor(lock / BLOCK);
}

export function blocksOf({ locks }: Trace): number {
  return Math.ceil(locks.length / BLOCK);
}

export interface LocksSnapshot {
  live: Map<number, LockState>;
  resting: Int32Array;
}

interface Live {
  machine: LockMachine;
  state: LockState;
}

/** The locks that have mechanisms, and so a state that never shrinks. The busiest come first. */
export function elaborateLocks(trace: Trace): number[] {
  const { eventsOfLock } = trace.census;
  const locks: number[] = [];
  for (let lock = 0; lock < trace.locks.length; lock++)
    if (!new LockMachine(trace, lock).isPlain) locks.push(lock);
  return locks.sort((x, y) => eventsOfLock[y] - eventsOfLock[x]);
}

export class LockSet {
  private readonly byLock: (Live | undefined)[];
  private live: number[] = [];
  private mostLive = LEAST_LIVE;
  private readonly resting: Int32Array;
  private readonly last: Int32Array;

  /** `isFollowed` is by lock. */
  constructor(
    private readonly trace: Trace,
    private readonly isFollowed: Uint8Array,
  ) {
    const { length } = trace.locks;
    this.byLock = new Array<undefined>(length).fill(undefined);
    this.resting = new Int32Array(length * COUNTERS);
    this.last = new Int32Array(length * LAST);
  }

  /** Replays the event, if it is one of a lock that is followed. */
  apply(step: Step, event: number): void {
    const lock = this.trace.lock.get(event);
    if (lock === NONE || this.isFollowed[lock] === 0) return;
    const { machine, state } = this.byLock[lock] ?? this.wake(lock);
    machine.apply(state, step.load(event));
  }

  /** One for each block of locks. */
  snapshots(): LocksSnapshot[] {
    const { resting } = this;
    this.putToRest();
    const blocks = Array.from({ length: blocksOf(this.trace) }, (_, block) => ({
      live: new Map<number, LockState>(),
      resting: resting.slice(block * BLOCK * COUNTERS, (block + 1) * BLOCK * COUNTERS),
    }));
    for (const lock of this.live)
      blocks[blockOf(lock)].live.set(lock, copyOf((this.byLock[lock] as Live).state));
    return blocks;
  }

  private wake(lock: number): Live {
    if (this.live.length >= this.mostLive) this.putToRest();
    const { last } = this;
    const machine = new LockMachine(this.trace, lock);
    const state = restored(machine, this.resting, lock);
    if (state.lastAcquire !== NONE) {
      state.lastSeq = last[lock * LAST];
      state.lastCpu = last[lock * LAST + 1];
      state.lastSocket = last[lock * LAST + 2];
    }
    this.live.push(lock);
    return (this.byLock[lock] = { machine, state });
  }

  private putToRest(): void {
    const { resting, last } = this;
    this.live = this.live.filter((lock) => {
      const { machine, state } = this.byLock[lock] as Live;
      if (!machine.isPlain || !isIdle(state)) return true;
      resting[lock * COUNTERS] = state.lastAcquire + 1;
      resting[lock * COUNTERS + 1] = state.acquisitions;
      resting[lock * COUNTERS + 2] = state.cpuMoves;
      resting[lock * COUNTERS + 3] = state.socketMoves;
      last[lock * LAST] = state.lastSeq;
      last[lock * LAST + 1] = state.lastCpu;
      last[lock * LAST + 2] = state.lastSocket;
      this.byLock[lock] = undefined;
      return false;
    });
    this.mostLive = LEAST_LIVE + 2 * this.live.length;
  }
}

function isIdle(state: LockState): boolean {
  const { holder, readers, waiters, queue, tail, stealer } = state;
  const isEmpty = readers.length + waiters.size + queue.length === 0;
  return !holder && isEmpty && tail === NONE && stealer === NONE;
}

function restored(machine: LockMachine, resting: Int32Array, lock: number): LockState {
  const state = machine.initial();
  state.lastAcquire = resting[lock * COUNTERS] - 1;
  state.acquisitions = resting[lock * COUNTERS + 1];
  state.cpuMoves = resting[lock * COUNTERS + 2];
  state.socketMoves = resting[lock * COUNTERS + 3];
  return state;
}

/** A copy of one lock's state. */
export function stateIn(trace: Trace, { live, resting }: LocksSnapshot, lock: number): LockState {
  const known = live.get(lock);
  if (known) return copyOf(known);
  const state = restored(new LockMachine(trace, lock), resting, lock % BLOCK);
  if (state.lastAcquire !== NONE) rememberSection(state, trace, state.lastAcquire);
  return state;
}
