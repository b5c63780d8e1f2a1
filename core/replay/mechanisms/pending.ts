/** The first waiter sets a bit in the lock word and waits there, ahead of the queue. */
import { Flag, Kind, NONE } from '../../trace/schema';
import type { Mechanism } from '../mechanism';
import { orNull } from '../step';

export const pending: Mechanism<{ thread: number }> = {
  revealedBy: [Kind.Pending],

  initial: () => ({ thread: NONE }),

  apply(own, _lock, step) {
    const isOther = own.thread !== NONE && own.thread !== step.thread;
    if (step.kind === Kind.Pending) {
      if (isOther) {
        const message = `${step.who} sets the pending bit, which ${step.name(own.thread)} has set already`;
        step.fail('one-pending', message, own.thread);
      }
      own.thread = step.thread;
    } else if (step.kind === Kind.Acquire && !isOther) {
      own.thread = NONE;
    }
  },

  /** The event of an acquisition that did not wait may come after that of the bit. */
  due: (own, _lock, step) =>
    own.thread !== NONE && step.flags & Flag.Contended ? own.thread : undefined,

  narrate(own, lock, step) {
    if (step.kind === Kind.Pending)
      return `${step.who} is the first to wait, so it only sets the pending bit and watches the word: it needs no queue node.`;
    if (own.thread === NONE) return undefined;
    const pender = step.name(own.thread);
    if (step.kind === Kind.Enqueue && lock.queue.length === 0)
      return `${step.who} finds that ${pender} has the pending bit, and starts the queue.`;
    if (step.kind === Kind.Release)
      return `${step.who} releases the lock; ${pender} has the pending bit, and is next.`;
    return step.kind === Kind.Acquire && step.thread === own.thread
      ? `${step.who} turns the pending bit into the locked one, with a single store.`
      : undefined;
  },

  show(own, _lock, view) {
    view.pending = { thread: orNull(own.thread) };
    if (own.thread !== NONE) view.word += ' · pending';
  },
};
