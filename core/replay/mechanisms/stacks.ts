/**
 * TCLock's stack switches. A thread's stack outlasts any one lock, so the state and the invariants
 * are in ../machine.ts.
 */
import { Kind, NONE } from '../../trace/schema';
import type { Mechanism } from '../mechanism';
import { choice } from '../step';

export const stacks: Mechanism<null> = {
  revealedBy: [Kind.StackSwitch],

  initial: () => null,

  apply: () => undefined,

  narrate(_own, lock, step) {
    if (step.kind !== Kind.StackSwitch) return undefined;
    const { who, thread } = step;
    const owner = step.a === NONE ? thread : step.a;
    if (choice('stack', step.b) === 'ephemeral') {
      return lock.queue.includes(thread)
        ? `${who} jumps back to its ephemeral stack, so that the stack it borrowed is free for its owner.`
        : `${who} moves to its small ephemeral stack to wait, which leaves its main stack free for a combiner.`;
    }
    if (owner !== thread) {
      const name = step.name(owner);
      return `${who} jumps onto ${name}'s main stack, and there it can carry on where ${name} left off.`;
    }
    return lock.waiters.has(thread) || lock.holder?.thread === thread
      ? `${who} returns to its own main stack to run its own section.`
      : `${who} returns to its main stack and finds itself past the unlock: its section has been run for it.`;
  },

  show(_own, _lock, view) {
    view.stacks = true;
  },
};
