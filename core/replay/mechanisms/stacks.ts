/**
 * TCLock's stack switches. A thread's stack outlasts any one lock, so the state and the invariants
 * are in ../machine.ts.
 */
import { lockRef } from '../../trace/names';
import { Kind, NONE } from '../../trace/schema';
import type { Mechanism } from '../mechanism';
import { choice, orNull, type Step } from '../step';

interface StacksState {
  /** The lock whose release the holder's own release waits for. */
  delayedFor: number;
  prefetched: number;
}

function narrateNesting(own: StacksState, step: Step): string | undefined {
  const { who, actor, trace } = step;
  const nameOf = (lock: number): string =>
    lock === NONE ? 'an inner lock' : trace.locks[lock].name;
  switch (step.kind) {
    case Kind.Request:
      return step.by === step.thread
        ? undefined
        : `${actor}, in the middle of running ${who}'s critical section under another lock, asks for this one in ${who}'s name.`;
    case Kind.ReleaseDelayed:
      return `${who}'s code unlocks out of order, but ${actor} runs it as the combiner of ${nameOf(step.a)}, so the release has to wait for that lock's.`;
    case Kind.Release:
      return own.delayedFor === NONE
        ? undefined
        : `${nameOf(own.delayedFor)} has been unlocked, so ${actor} now makes the release that ${who} asked for earlier.`;
    case Kind.Prefetch:
      return `${actor} prefetches the top of ${who}'s stack, so that its variables are at hand when its critical section comes.`;
    default:
      return undefined;
  }
}

export const stacks: Mechanism<StacksState> = {
  revealedBy: [Kind.StackSwitch],

  initial: () => ({ delayedFor: NONE, prefetched: NONE }),

  apply(own, lock, step) {
    if (step.kind === Kind.ReleaseDelayed) {
      if (lock.holder?.thread !== step.thread)
        step.fail('release-by-holder', `${step.who} unlocks a lock that it does not hold`);
      own.delayedFor = step.a;
    } else if (step.kind === Kind.Release) {
      own.delayedFor = NONE;
    } else if (step.kind === Kind.Prefetch) {
      own.prefetched = step.thread;
    } else if (step.kind === Kind.Acquire && own.prefetched === step.thread) {
      own.prefetched = NONE;
    }
  },

  narrate(own, lock, step) {
    if (step.kind !== Kind.StackSwitch) return narrateNesting(own, step);
    const { who, thread } = step;
    const owner = step.a === NONE ? thread : step.a;
    if (choice('stack', step.b) === 'ephemeral') {
      const waitsFor = [...lock.waiters].find(
        ([other, { by }]) => by === thread && other !== thread,
      );
      if (waitsFor && !lock.queue.includes(waitsFor[0])) {
        return `${who} has to wait in ${step.name(waitsFor[0])}'s name, so it goes back to its own ephemeral stack and leaves the borrowed one to this lock's combiner.`;
      }
      return waitsFor || lock.queue.includes(thread)
        ? `${who} jumps back to its ephemeral stack, so that the stack it borrowed is free for its owner.`
        : `${who} moves to its small ephemeral stack to wait, which leaves its main stack free for a combiner.`;
    }
    if (owner !== thread) {
      const name = step.name(owner);
      return `${who} jumps onto ${name}'s main stack, and there it can carry on where ${name} left off.`;
    }
    return lock.waiters.has(thread) || lock.holder?.thread === thread
      ? `${who} returns to its own main stack to run its own critical section.`
      : `${who} returns to its main stack and finds itself past the unlock: its critical section has been run for it.`;
  },

  show({ delayedFor, prefetched }, _lock, view, { replay }) {
    view.stacks = true;
    view.delegation = {
      releaseWaitsFor: delayedFor === NONE ? null : lockRef(replay.trace, delayedFor),
      prefetched: orNull(prefetched),
    };
  },
};
