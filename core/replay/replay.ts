import { Recent } from '../groups';
import type { Trace } from '../trace/trace';
import { Checkpointed } from './checkpoints';
import { courseOfLock } from './lock-history';
import { LockMachine } from './lock-machine';
import type { LockState } from './lock-state';
import { applyToMachine, type MachineState } from './machine';
import { Step } from './step';
import { machineCheckpoint, machineSpacing } from './thread-history';

const COPY_INTERVAL = 2048;
const LOCKS_KEPT = 64;

interface LockReplay {
  machine: LockMachine;
  states: Checkpointed<LockState>;
}

/**
 * The state of a trace at any position, replayed from the nearest checkpoint. Each lock is replayed
 * on its own, and only when asked for. A state is valid until the next call for its lock.
 */
export class Replay {
  private readonly machine: Checkpointed<MachineState>;
  private readonly locks = new Recent<number, LockReplay>(LOCKS_KEPT);

  constructor(
    readonly trace: Trace,
    private readonly interval = COPY_INTERVAL,
  ) {
    const step = new Step(trace);
    const { pair } = trace;
    const run = (state: MachineState, from: number, to: number): void => {
      for (let event = from; event < to; event++) {
        const other = event + pair.get(event);
        if (other === event || other < from || other >= to) applyToMachine(state, step.load(event));
      }
    };
    const stateAt = (position: number): MachineState => machineCheckpoint(trace, position);
    this.machine = new Checkpointed({ spacing: machineSpacing(trace), stateAt, run }, interval);
  }

  machineAt(position: number): MachineState {
    return this.machine.at(position);
  }

  lockAt(lock: number, position: number): LockState {
    return this.replayOf(lock).states.at(position);
  }

  machineOf(lock: number): LockMachine {
    return this.replayOf(lock).machine;
  }

  private replayOf(lock: number): LockReplay {
    return this.locks.get(lock, () => this.startReplay(lock));
  }

  private startReplay(lock: number): LockReplay {
    const machine = new LockMachine(this.trace, lock);
    const course = courseOfLock(this.trace, lock, machine);
    return { machine, states: new Checkpointed(course, this.interval) };
  }
}
