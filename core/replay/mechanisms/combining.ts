/** One thread, the combiner, runs a batch of other threads' sections. */
import { Kind, NONE } from '../../trace/schema';
import { plural } from '../../units';
import type { LockState } from '../lock-state';
import { batchLimitOf, type Mechanism } from '../mechanism';
import { choice, orNull, type Step } from '../step';

const SERVED_KEPT = 64;

interface CombiningState {
  combiner: number;
  served: number[];
  count: number;
  limit: number | null;
  /** Whether the trace marks this lock's batches. A foreign one may give only `by`. */
  hasBatches: boolean;
}

function beginBatch(own: CombiningState, lock: LockState, step: Step): void {
  if (own.combiner !== NONE) {
    const message = `${step.who} begins a batch during ${step.name(own.combiner)}'s`;
    step.fail('one-combiner', message, own.combiner);
  }
  if (lock.queue.includes(step.thread) && lock.queue[0] !== step.thread) {
    const message = `${step.who} combines, but the head is ${step.name(lock.queue[0])}`;
    step.fail('combiner-is-head', message, lock.queue[0]);
  }
  Object.assign(own, { combiner: step.thread, served: [], count: 0, hasBatches: true });
}

function beginDelegated(own: CombiningState, step: Step): void {
  if (own.combiner === NONE && (own.hasBatches || own.limit !== null)) {
    step.fail('one-combiner', `${step.actor} runs ${step.who}'s section outside a batch`);
  } else if (own.limit !== null && own.count >= own.limit) {
    step.fail(
      'batch-limit',
      `${step.actor} runs section ${own.count + 1} of a batch whose limit is ${own.limit}`,
    );
  }
}

export const combining: Mechanism<CombiningState> = {
  revealedBy: [Kind.BatchBegin],

  initial: (info) => ({
    combiner: NONE,
    served: [],
    count: 0,
    limit: batchLimitOf(info),
    hasBatches: false,
  }),

  apply(own, lock, step) {
    const delegated = step.by !== step.thread;
    if (step.kind === Kind.BatchBegin) {
      beginBatch(own, lock, step);
    } else if (step.kind === Kind.BatchEnd) {
      Object.assign(own, { combiner: NONE, served: [], count: 0 });
    } else if (step.kind === Kind.Acquire && delegated) {
      beginDelegated(own, step);
    } else if (step.kind === Kind.Release && delegated && own.combiner !== NONE) {
      own.count++;
      if (own.served.push(step.thread) > SERVED_KEPT) own.served.shift();
    }
  },

  /** The combiner stays the head while it serves those behind it. */
  due(own, lock, step) {
    return own.combiner === lock.queue[0] && step.thread !== own.combiner
      ? lock.queue[1]
      : undefined;
  },

  narrate(own, lock, step) {
    const delegated = step.by !== step.thread;
    switch (step.kind) {
      case Kind.BatchBegin: {
        const others = lock.waiters.size - (lock.waiters.has(step.thread) ? 1 : 0);
        return `${step.who} becomes the combiner: with ${plural(others, 'waiter')} behind it, it will run their sections itself, so that the data stays in one cache.`;
      }
      case Kind.BatchEnd: {
        const done = `${step.who} ends its batch after ${plural(own.count, 'section')}`;
        const reason = choice('batchEnd', step.b);
        if (reason === 'batch-limit')
          return `${done}: that is the limit, which bounds its own wait.`;
        return reason === 'queue-short'
          ? `${done}, because too few waiters are left to go on.`
          : `${done}.`;
      }
      case Kind.Served:
        return `${step.actor} tells ${step.who} that its section has run, so ${step.who} can go on without ever having held the lock.`;
      case Kind.Release:
        return delegated
          ? `${step.actor} reaches the end of ${step.who}'s section, and keeps the lock for the rest of the batch.`
          : undefined;
      default:
        return undefined;
    }
  },

  show(own, _lock, view) {
    const { combiner, served, count, limit } = own;
    view.combining = { combiner: orNull(combiner), served: [...served], count, limit };
    if (combiner !== NONE) view.word = 'locked · combining';
  },

  threads: (own) => (own.combiner === NONE ? [] : [own.combiner, ...own.served]),
};
