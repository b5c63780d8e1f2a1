import { eventsOfLock } from '../trace/lock-index';
import { countUpTo, type Trace } from '../trace/trace';
import { Checkpointed } from './checkpoints';
import { LockMachine } from './lock-machine';
import type { LockState } from './lock-state';
import { applyToMachine, initialMachine, type MachineState } from './machine';
import { Step } from './step';

const CHECKPOINT_INTERVAL = 4096;
/** One lock's events lie far apart in memory, so each costs more to replay. */
const LOCK_CHECKPOINT_INTERVAL = 1024;
/** A state grows with the threads, so checkpoints thin out with them to bound the memory. */
const STEPS_PER_THREAD = 32;
const LOCKS_KEPT = 64;

interface LockReplay {
  machine: LockMachine;
  events: Uint32Array;
  states: Checkpointed<LockState>;
}

/**
 * The state of a trace at any position. Each lock is replayed on its own, and only when asked for,
 * so half a million idle locks cost nothing. A state is valid until the next call for its lock.
 */
export class Replay {
  private readonly step: Step;
  private readonly lockInterval: number;
  private readonly machine: Checkpointed<MachineState>;
  private readonly locks = new Map<number, LockReplay>();

  constructor(
    readonly trace: Trace,
    interval = Math.max(CHECKPOINT_INTERVAL, STEPS_PER_THREAD * trace.threads.length),
  ) {
    this.step = new Step(trace);
    const forThreads = STEPS_PER_THREAD * trace.threads.length;
    this.lockInterval = Math.min(interval, Math.max(LOCK_CHECKPOINT_INTERVAL, forThreads));
    this.machine = new Checkpointed(
      initialMachine(trace.threads.length),
      (state, event) => applyToMachine(state, this.step.load(event)),
      interval,
    );
  }

  machineAt(position: number): MachineState {
    return this.machine.after(position);
  }

  lockAt(lock: number, position: number): LockState {
    const { events, states } = this.replayOf(lock);
    return states.after(countUpTo(events, position - 1));
  }

  machineOf(lock: number): LockMachine {
    return this.replayOf(lock).machine;
  }

  private replayOf(lock: number): LockReplay {
    const replay = this.locks.get(lock) ?? this.startReplay(lock);
    // A map keeps the order of insertion, so the first key is the one that was used longest ago.
    this.locks.delete(lock);
    this.locks.set(lock, replay);
    if (this.locks.size > LOCKS_KEPT) this.locks.delete(this.locks.keys().next().value ?? lock);
    return replay;
  }

  private startReplay(lock: number): LockReplay {
    const machine = new LockMachine(this.trace, lock);
    const events = eventsOfLock(this.trace, lock);
    const states = new Checkpointed(
      machine.initial(),
      (state, index) => machine.apply(state, this.step.load(events[index])),
      this.lockInterval,
    );
    return { machine, events, states };
  }
}
