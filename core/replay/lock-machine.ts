import { declaredLock } from '../trace/lock-file';
import { Flag, isTransfer, Kind } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { applyExclusion } from './exclusion';
import { initialLockState, type LockState } from './lock-state';
import type { Mechanism } from './mechanism';
import { MECHANISMS, mechanismsOf } from './mechanisms/registry';
import { objectMechanismOf } from './objects/registry';
import type { Step } from './step';

/** The state machine of one lock: what all locks share, and this one's mechanisms. */
export class LockMachine {
  /** Mechanism `m` keeps its state in `LockState.parts[m]`. */
  readonly mechanisms: readonly Mechanism<unknown>[];
  private readonly passingFlags: number;

  constructor(
    private readonly trace: Trace,
    private readonly lock: number,
  ) {
    const object = objectMechanismOf(trace, lock);
    this.mechanisms = object ? [object] : mechanismsOf(trace, lock).map((name) => MECHANISMS[name]);
    const entry = declaredLock(trace.meta, trace.locks[lock].kind);
    this.passingFlags = Flag.Outside | (entry && !entry.readers ? Flag.Read : 0);
  }

  /** It has no state but who holds it, who waits, and its counters. */
  get isPlain(): boolean {
    return this.mechanisms.length === 0;
  }

  initial(): LockState {
    const info = this.trace.locks[this.lock];
    return initialLockState(this.mechanisms.map((mechanism) => mechanism.initial(info)));
  }

  apply(state: LockState, step: Step): void {
    if (step.flags & Flag.Recursive || isTransfer(step.kind)) return;
    if (step.kind === Kind.Turn || step.kind === Kind.TurnEnd) this.applyTurn(state, step);
    else if (!this.passesBy(step)) this.applyMechanisms(state, step);
    applyExclusion(state, step);
  }

  /**
   * Where the lock replaces a program's own, some threads never touch its mechanisms: those that do
   * without a turn, and readers if it has none.
   */
  passesBy(step: Step): boolean {
    return (step.flags & this.passingFlags) !== 0;
  }

  private applyMechanisms(state: LockState, step: Step): void {
    const { mechanisms } = this;
    if (step.kind === Kind.Acquire && state.queue.length > 0) this.checkTurn(state, step);
    for (let m = 0; m < mechanisms.length; m++) mechanisms[m].apply(state.parts[m], state, step);
  }

  /** To the mechanisms, a turn is a section like any other. */
  private applyTurn(state: LockState, step: Step): void {
    const { kind } = step;
    step.kind = kind === Kind.Turn ? Kind.Acquire : Kind.Release;
    this.applyMechanisms(state, step);
    step.kind = kind;
  }

  /** The replayed queue must predict who acquires, steals aside. */
  private checkTurn(state: LockState, step: Step): void {
    if (state.stealer === step.thread || !state.queueIsExact) return;
    let due = state.queue[0];
    this.mechanisms.forEach((mechanism, m) => {
      due = mechanism.due?.(state.parts[m], state, step) ?? due;
    });
    if (due === step.thread) return;
    const message = `${step.who} acquires the lock, but the queue says that ${step.name(due)} is next`;
    step.fail('queue-order', message, due);
  }
}
