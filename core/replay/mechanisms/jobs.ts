/** CC-Synch's queue of jobs. It always ends in an empty node, so it has no `queue-empty`. */
import { Kind, NONE } from '../../trace/schema';
import { remove } from '../lock-state';
import type { Mechanism } from '../mechanism';
import { orNull, type Step } from '../step';
import { showQueue } from './queue';

/** Appends the event's job to a queue whose last job was `tail`'s. */
export function appendJob(queue: number[], tail: number, step: Step): void {
  if (remove(queue, step.thread)) {
    step.fail('queue-links', `${step.who} appends a job while another of its own waits`);
  }
  if (step.a !== tail && step.trace.meta.coverage === 'all') {
    const found = step.a === NONE ? 'finds no job before it' : `follows ${step.name(step.a)}`;
    const last = tail === NONE ? 'there was none' : `the last was ${step.name(tail)}'s`;
    step.fail(
      'queue-links',
      `${step.who}'s job ${found}, but ${last}`,
      step.a === NONE ? tail : step.a,
    );
  }
  queue.push(step.thread);
}

export function narrateJob(queue: readonly number[], step: Step): string {
  const ahead = queue.at(-1);
  const swaps = `${step.who} swaps its spare node for the empty one at the tail, and puts its job there`;
  return ahead === undefined ? `${swaps}.` : `${swaps}, behind ${step.name(ahead)}'s.`;
}

export function narrateNextCombiner(step: Step): string {
  return `${step.actor} stops at ${step.who}'s job and marks it ready, which makes ${step.who} the next combiner.`;
}

export const jobs: Mechanism<null> = {
  initial: () => null,

  apply(_own, lock, step) {
    if (step.kind !== Kind.Job) return;
    appendJob(lock.queue, lock.tail, step);
    lock.tail = step.thread;
  },

  narrate(_own, lock, step) {
    switch (step.kind) {
      case Kind.Job:
        return narrateJob(lock.queue, step);
      case Kind.Head:
        return narrateNextCombiner(step);
      case Kind.BatchBegin:
        return `${step.who}'s job is the first in the queue and nobody is combining, so it becomes the combiner.`;
      default:
        return undefined;
    }
  },

  show(_own, lock, view) {
    showQueue(lock, view);
    view.jobs = { emptyNodeFrom: orNull(lock.tail) };
  },
};
