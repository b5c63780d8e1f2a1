/** Waiters of other sockets are set aside for a while: by CNA's holder, or a TCLock's combiner. */
import { listNames } from '../../trace/names';
import { Kind, NONE } from '../../trace/schema';
import { remove, type LockState } from '../lock-state';
import { batchLimitOf, type Mechanism } from '../mechanism';
import { choice, type Step } from '../step';

interface SecondaryState {
  queue: number[];
  overtaken: number;
  returned: number[];
  limit: number | null;
  /** What the lock's paper calls it. */
  name: string;
}

function defer(own: SecondaryState, lock: LockState, step: Step): void {
  if (step.thread === lock.tail) {
    step.fail('tail-stays', `${step.actor} sets ${step.who}, the tail, aside`);
  }
  if (remove(lock.queue, step.thread)) own.queue.push(step.thread);
  else step.fail('queue-links', `${step.actor} sets ${step.who} aside, who is not in the queue`);
}

function splice(own: SecondaryState, lock: LockState, step: Step): void {
  if (own.queue.length === 0) {
    step.fail('queue-links', `${step.who} brings back the ${own.name}, which is empty`);
  } else if (step.a !== NONE && step.a !== own.queue.at(-1)) {
    const message = `${step.name(step.a)} becomes the tail, but does not end the ${own.name}`;
    step.fail('queue-links', message, step.a);
  }
  // A combiner is still the head, and its own section comes first.
  lock.queue.splice(lock.queue[0] === step.thread ? 1 : 0, 0, ...own.queue);
  if (step.a !== NONE) lock.tail = step.a;
  own.returned = own.queue;
  own.queue = [];
  own.overtaken = 0;
}

function narrateSplice(own: SecondaryState, step: Step): string {
  const back = `${step.who} puts ${listNames(own.queue.map((thread) => step.name(thread)))} back at the front`;
  switch (choice('handOver', step.b)) {
    case 'batch-limit':
      return `${back}: the socket has had its limit of turns, and the others must not starve.`;
    case 'batch-end':
      return `${back}, so that the next combiner is on another socket.`;
    default:
      return `${back}, because it has found no waiter of its own socket.`;
  }
}

export const secondary: Mechanism<SecondaryState> = {
  revealedBy: [Kind.Defer],

  initial: (info) => ({
    queue: [],
    overtaken: 0,
    returned: [],
    limit: batchLimitOf(info),
    name: info.kind.startsWith('tc-') ? 'side queue' : 'secondary queue',
  }),

  apply(own, lock, step) {
    if (step.kind === Kind.Acquire && own.returned.length > 0) own.returned = [];
    if (step.kind === Kind.Defer) {
      defer(own, lock, step);
    } else if (step.kind === Kind.Splice) {
      splice(own, lock, step);
    } else if (own.queue.length === 0) {
      return;
    } else if (step.kind === Kind.QueueEmpty) {
      const message = `${step.who} empties the queue, and strands the ${own.name}`;
      step.fail('queue-links', message, own.queue[0]);
    } else if (step.kind === Kind.Acquire) {
      if (remove(own.queue, step.thread)) {
        step.fail('queue-order', `${step.who} acquires the lock from the ${own.name}`);
      } else if (++own.overtaken > (own.limit ?? Infinity)) {
        const message = `${step.who} is number ${own.overtaken} to overtake the ${own.name}, and the limit is ${own.limit}`;
        step.fail('batch-limit', message, own.queue[0]);
      }
    }
  },

  narrate(own, lock, step) {
    if (step.kind === Kind.Splice) return narrateSplice(own, step);
    if (step.kind !== Kind.Defer) return undefined;
    const socket = lock.waiters.get(step.thread)?.socket ?? NONE;
    const where = socket === NONE ? 'another socket' : `socket ${socket}`;
    return `${step.actor} moves ${step.who} to the ${own.name}: it is on ${where}, and a waiter further back is on ${step.actor}'s own.`;
  },

  show({ queue, overtaken, returned, limit }, _lock, view) {
    view.secondary = { queue: [...queue], overtaken, returned: [...returned], limit };
  },
};
