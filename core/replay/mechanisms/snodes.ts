/** A socket's part of the lock is allocated when its first thread comes. */
import { Kind } from '../../trace/schema';
import type { Mechanism } from '../mechanism';

export const snodes: Mechanism<{ bytesBySocket: Map<number, number> }> = {
  revealedBy: [Kind.CohortMade],

  initial: () => ({ bytesBySocket: new Map() }),

  apply({ bytesBySocket }, _lock, step) {
    if (step.kind === Kind.CohortMade) {
      if (bytesBySocket.has(step.a))
        step.fail('one-part-a-socket', `${step.who} adds a second part for socket ${step.a}`);
      bytesBySocket.set(step.a, step.b);
    }
  },

  narrate: (_own, _lock, step) =>
    step.kind === Kind.CohortMade
      ? `${step.who} is the first thread of socket ${step.a} here, so it allocates that socket's part of the lock: ${step.b} bytes.`
      : undefined,

  show({ bytesBySocket }, _lock, view) {
    view.snodes = Array.from(bytesBySocket, ([socket, bytes]) => ({ socket, bytes }));
  },
};
