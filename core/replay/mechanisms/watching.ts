/** A queue, such as CLH's, in which a waiter spins on the node of the thread that it queued behind. */
import { Kind, NONE } from '../../trace/schema';
import type { Mechanism } from '../mechanism';

/** Whose node each waiter watches. */
type Watches = Map<number, number>;

export const watching: Mechanism<Watches> = {
  revealedBy: [Kind.Watch],

  initial: () => new Map(),

  apply(own, _lock, step) {
    const names = step.kind === Kind.Enqueue || step.kind === Kind.Watch;
    if (names && step.a !== NONE) own.set(step.thread, step.a);
    else if (names || step.kind === Kind.Acquire || step.kind === Kind.Abandon)
      own.delete(step.thread);
  },

  narrate(own, lock, step) {
    switch (step.kind) {
      case Kind.Enqueue:
        if (step.a === NONE) return undefined;
        return lock.queue.length > 0 || lock.holder
          ? `${step.who} joins the queue behind ${step.name(step.a)}, and will watch ${step.name(step.a)}'s node.`
          : `${step.who} swaps itself into the tail, and finds the node that ${step.name(step.a)} left there.`;
      case Kind.Watch:
        return step.a === NONE
          ? `${step.who} has nobody's node to watch.`
          : `${step.who} spins on ${step.name(step.a)}'s node, until that says the lock is free.`;
      case Kind.Release: {
        const watcher = lock.queue.find((thread) => own.get(thread) === step.thread);
        return watcher === undefined
          ? undefined
          : `${step.who} releases the lock by writing to its own node, which ${step.name(watcher)} is watching.`;
      }
      default:
        return undefined;
    }
  },

  show(own, _lock, view) {
    view.watching = Array.from(own, ([thread, owner]) => ({ thread, owner }));
  },

  threads: (own) => own.values(),
};
