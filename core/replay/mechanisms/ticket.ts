/** A ticket lock: the numbers alone give the order, whenever their events were stamped. */
import { seqBefore } from '../../trace/cause-order';
import { Kind, NONE } from '../../trace/schema';
import type { Mechanism } from '../mechanism';
import { showQueue } from './queue';

interface TicketState {
  tickets: Map<number, number>;
  /** The number that holds the lock, or may take it. `NONE` before the first acquisition. */
  serving: number;
}

export const ticket: Mechanism<TicketState> = {
  revealedBy: [Kind.Ticket],

  initial: () => ({ tickets: new Map(), serving: NONE }),

  apply(own, lock, step) {
    if (step.kind === Kind.Ticket) {
      own.tickets.set(step.thread, step.a);
      const behind = lock.queue.findIndex((other) =>
        seqBefore(step.a, own.tickets.get(other) ?? 0),
      );
      lock.queue.splice(behind < 0 ? lock.queue.length : behind, 0, step.thread);
    } else if (step.kind === Kind.Acquire) {
      const drawn = own.tickets.get(step.thread) ?? NONE;
      if (drawn !== NONE && own.serving !== NONE && drawn !== own.serving) {
        step.fail(
          'queue-order',
          `${step.who} enters with ticket ${drawn} while ${own.serving} is served`,
        );
      }
      own.tickets.delete(step.thread);
      own.serving = drawn;
    } else if (step.kind === Kind.Release && own.serving !== NONE) {
      own.serving = (own.serving + 1) & 0x7fffffff;
    }
  },

  narrate(own, lock, step) {
    const drawn = own.tickets.get(step.thread);
    if (step.kind === Kind.Ticket) {
      return lock.holder || lock.queue.length > 0
        ? `${step.who} draws ticket ${step.a}, and watches the same counter as every other waiter.`
        : `${step.who} draws ticket ${step.a}.`;
    }
    if (step.kind === Kind.Acquire && drawn !== undefined) {
      return `${step.who} takes the lock, because its ticket, ${drawn}, is being served.`;
    }
    if (step.kind === Kind.Release && own.serving !== NONE) {
      return `${step.who} releases the lock by calling the next number, ${own.serving + 1}.`;
    }
    return undefined;
  },

  show(own, lock, view) {
    showQueue(lock, view);
    for (const waiter of view.queue ?? []) waiter.ticket = own.tickets.get(waiter.thread);
    if (own.serving !== NONE) view.word = `serving ${own.serving}`;
  },
};
