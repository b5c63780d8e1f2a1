import type { LockView } from '../protocol/frame';
import type { Kind } from '../trace/schema';
import type { LockInfo } from '../trace/tables';
import type { LockState } from './lock-state';
import type { Step } from './step';

/**
 * One part of a lock algorithm, such as shuffling: its state, invariants, words and picture.
 *
 * `apply`, `due` and `narrate` see the common `LockState` as it was before the event.
 */
export interface Mechanism<Own> {
  /** A lock that is not in the catalogue has this mechanism if it has one of these events. */
  readonly revealedBy?: readonly Kind[];
  initial(info: LockInfo): Own;
  /** Replays an event of the lock, and reports through `step.fail` what may not happen. */
  apply(own: Own, lock: LockState, step: Step): void;
  /** The waiter whose turn it is to make this acquisition, where that is not the queue's head. */
  due?(own: Own, lock: LockState, step: Step): number | undefined;
  /** One sentence, with the reason. The last of a lock's mechanisms that has one is heard. */
  narrate(own: Own, lock: LockState, step: Step): string | undefined;
  /** Adds this mechanism to the picture. */
  show(own: Own, lock: LockState, view: LockView): void;
  /** The threads that `show` refers to, besides holders and waiters. */
  threads?(own: Own): Iterable<number>;
}

export function batchLimitOf(info: LockInfo): number | null {
  const limit = Number(info.settings?.batchLimit);
  return Number.isFinite(limit) ? limit : null;
}
