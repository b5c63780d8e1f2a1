/** A Malthusian lock: the holder culls surplus waiters into a passive list, and brings them back. */
import { Kind, NONE } from '../../trace/schema';
import { plural } from '../../units';
import { remove, type LockState } from '../lock-state';
import { batchLimitOf, type Mechanism } from '../mechanism';
import { choice, type Step } from '../step';

interface PassiveState {
  /** The eldest first. */
  threads: number[];
  turns: number;
  limit: number | null;
}

function cull(own: PassiveState, lock: LockState, step: Step): void {
  if (lock.queue[0] !== step.thread || lock.queue.length < 2) {
    const message = `${step.actor} culls ${step.who}, who is not a first waiter with another behind it`;
    step.fail('only-surplus', message);
  }
  remove(lock.queue, step.thread);
  own.threads.push(step.thread);
}

function bringBack(own: PassiveState, lock: LockState, step: Step): void {
  const isDue = choice('handOver', step.b) === 'batch-limit';
  const expected = own.threads.at(isDue ? 0 : -1) ?? NONE;
  if (expected !== step.thread) {
    const message = `${step.actor} brings ${step.who} back, who is not the ${isDue ? 'eldest' : 'newest'} passive waiter`;
    step.fail('passive-order', message, expected);
  }
  remove(own.threads, step.thread);
  lock.queue.unshift(step.thread);
  if (step.a !== NONE) lock.tail = step.a;
  if (isDue || own.threads.length === 0) own.turns = 0;
}

export const passive: Mechanism<PassiveState> = {
  initial: (info) => ({ threads: [], turns: 0, limit: batchLimitOf(info) }),

  apply(own, lock, step) {
    if (step.kind === Kind.Defer) cull(own, lock, step);
    else if (step.kind === Kind.Splice) bringBack(own, lock, step);
    else if (own.threads.length === 0) return;
    else if (step.kind === Kind.QueueEmpty) {
      const message = `${step.who} empties the queue, and strands the passive waiters`;
      step.fail('queue-links', message, own.threads[0]);
    } else if (step.kind === Kind.Release && ++own.turns > (own.limit ?? Infinity)) {
      const message = `${plural(own.turns, 'critical section has', 'critical sections have')} gone ahead of ${step.name(own.threads[0])}, and the limit is ${own.limit}`;
      step.fail('batch-limit', message, own.threads[0]);
    }
  },

  narrate(own, lock, step) {
    const { who, actor } = step;
    switch (step.kind) {
      case Kind.Defer:
        return `${actor} culls ${who} into the passive list: one waiter is enough to keep the lock busy.`;
      case Kind.Splice:
        return choice('handOver', step.b) === 'batch-limit'
          ? `${actor} brings back ${who}, the eldest passive waiter: after ${plural(own.turns, 'critical section')} it is due, or it would starve.`
          : `${actor} finds nobody in the queue, and brings back ${who}, the newest passive waiter, whose cache is warmest.`;
      case Kind.Park:
        return own.threads.includes(step.thread)
          ? `${who} is passive and has spun for long enough, so it parks, which frees its CPU.`
          : undefined;
      case Kind.Release:
        return lock.queue.length > 1 || own.threads.length > 0
          ? `${who} ends its critical section, and chooses who is next.`
          : undefined;
      default:
        return undefined;
    }
  },

  show({ threads, turns, limit }, _lock, view) {
    view.passive = { threads: [...threads], turns, limit };
  },
};
