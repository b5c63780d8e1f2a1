/** One thread, the combiner, runs a batch of other threads' sections. */
import { Flag, Kind, NONE } from '../../trace/schema';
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
  /** The section under way is one that this lock's combiner runs for a waiter. */
  inDelegated: boolean;
}

/** A thread that runs another's code under some other lock acquires this one as that thread. */
function isDelegated(lock: LockState, step: Step): boolean {
  if (step.flags & (Flag.Try | Flag.Read)) return false;
  return step.by !== step.thread && step.by !== lock.waiters.get(step.thread)?.by;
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

function endBatch(own: CombiningState, step: Step): void {
  if (own.combiner === step.thread && step.a !== NONE && step.a !== own.count) {
    const message = `${step.who} reports a batch of ${step.a}, but has run ${plural(own.count, 'critical section')}`;
    step.fail('section-once', message);
  }
  Object.assign(own, { combiner: NONE, served: [], count: 0 });
}

function narrateBatchEnd(own: CombiningState, step: Step): string {
  const done =
    own.count === 0
      ? `${step.who} ends its batch with no critical section run for others`
      : `${step.who} ends its batch after ${plural(own.count, 'critical section')}`;
  switch (choice('batchEnd', step.b)) {
    case 'batch-limit':
      return `${done}: that is the limit, which bounds its own wait.`;
    case 'time-limit':
      return `${done}: its time is up, which bounds its own wait.`;
    case 'queue-short':
      return `${done}, because no waiter is left that it may serve.`;
    case 'end-of-list':
      return `${done}, because it has reached the end of the list.`;
    default:
      return `${done}.`;
  }
}

function beginDelegated(own: CombiningState, step: Step): void {
  if (own.combiner === NONE && (own.hasBatches || own.limit !== null)) {
    step.fail('one-combiner', `${step.actor} runs ${step.who}'s critical section outside a batch`);
  } else if (own.limit !== null && own.count >= own.limit) {
    step.fail(
      'batch-limit',
      `${step.actor} runs critical section ${own.count + 1} of a batch whose limit is ${own.limit}`,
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
    inDelegated: false,
  }),

  apply(own, lock, step) {
    if (step.kind === Kind.BatchBegin) {
      beginBatch(own, lock, step);
    } else if (step.kind === Kind.BatchEnd) {
      endBatch(own, step);
    } else if (step.kind === Kind.Acquire) {
      own.inDelegated = isDelegated(lock, step);
      if (own.inDelegated) beginDelegated(own, step);
    } else if (step.kind === Kind.Release && own.inDelegated && own.combiner !== NONE) {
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
    switch (step.kind) {
      case Kind.BatchBegin: {
        const others = lock.waiters.size - (lock.waiters.has(step.thread) ? 1 : 0);
        if (others === 0)
          return `${step.who} becomes the combiner, with only its own critical section to run so far.`;
        return `${step.who} becomes the combiner: with ${plural(others, 'other waiter')}, it will run their critical sections itself, so that the data stays in one cache.`;
      }
      case Kind.BatchEnd:
        return narrateBatchEnd(own, step);
      case Kind.Acquire:
        if (isDelegated(lock, step))
          return `${step.actor} runs ${step.who}'s critical section for it, so the guarded data need not travel to ${step.who}'s CPU.`;
        return own.combiner === step.thread
          ? `${step.who} runs its own critical section, as one of its batch.`
          : undefined;
      case Kind.Served:
        return `${step.actor} tells ${step.who} that its critical section has run, so ${step.who} can go on without having run any of it.`;
      case Kind.Release:
        if (own.inDelegated)
          return `${step.actor} reaches the end of ${step.who}'s critical section, and the lock stays with the combiner for the rest of the batch.`;
        return own.combiner === step.thread
          ? `${step.who} ends its own critical section, and goes on combining.`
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
