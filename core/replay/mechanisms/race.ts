/** Waiters write one word, and all but one of them fail. */
import type { RaceView } from '../../protocol/mechanisms';
import { Kind } from '../../trace/schema';
import { plural } from '../../units';
import type { Mechanism } from '../mechanism';

interface RaceState extends RaceView {
  byWaiter: Map<number, number>;
}

const READ_BY = new Map<string, RaceView['readBy']>([
  ['ttas', 'all'],
  ['qspin', 'head'],
]);

export const race: Mechanism<RaceState> = {
  revealedBy: [Kind.SwapFailed],

  initial: ({ kind }) => ({
    failedWrites: 0,
    readBy: READ_BY.get(kind) ?? 'nobody',
    byWaiter: new Map(),
  }),

  apply(own, lock, step) {
    if (step.kind === Kind.Acquire) own.byWaiter.delete(step.thread);
    if (step.kind !== Kind.SwapFailed) return;
    if (own.readBy === 'head' && lock.queue[0] !== step.thread) {
      step.fail('only-head-races', `${step.who} writes the lock word, but is not the head`);
    }
    const count = Math.max(step.a, 1);
    own.failedWrites += count;
    own.byWaiter.set(step.thread, (own.byWaiter.get(step.thread) ?? 0) + count);
  },

  narrate(own, _lock, step) {
    if (step.kind === Kind.Head && own.readBy === 'head') {
      return `${step.actor} has the word and leaves the queue, so ${step.who} becomes the head: the one waiter that watches the word.`;
    }
    if (step.kind !== Kind.SwapFailed) return undefined;
    if (own.readBy !== 'nobody') {
      return `${step.who} saw the word free and wrote it, but another thread was quicker; it goes back to reading.`;
    }
    return own.byWaiter.has(step.thread)
      ? `${step.who} has written the word in vain ${plural(step.a, 'more time')}, and taken its cache line each time.`
      : `${step.who} writes the word and finds it taken, so it keeps on writing.`;
  },

  show({ failedWrites, readBy, byWaiter }, lock, view) {
    view.race = { failedWrites, readBy };
    if (view.kind === 'tas' || view.kind === 'ttas') view.race.bit = lock.holder ? 1 : 0;
    for (const waiter of [...view.crowd, ...(view.queue ?? [])]) {
      waiter.failedWrites = byWaiter.get(waiter.thread) ?? 0;
    }
  },
};
