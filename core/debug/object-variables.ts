/** The variables of a condition, a semaphore, a barrier or a recorded variable. */
import type { ObjectView, ObjectWaiter } from '../protocol/objects';
import type { Surroundings } from './mechanism-variables';
import { list, type Members, type Value } from './values';

export function objectMembers(view: ObjectView, { thread, lock }: Surroundings): Members {
  const waiters = (all: readonly ObjectWaiter[]): Value =>
    list(all.map((one) => thread(one.thread, { woken: () => one.woken })));
  switch (view.type) {
    case 'condition':
      return {
        waiters: () => waiters(view.waiters),
        mutex: () => lock(view.mutex?.lock ?? null),
        signals: () => view.signals,
        unheardSignals: () => view.unheardSignals,
        pendingSignals: () => view.pendingSignals,
        lastSignalBy: () => thread(view.lastSignal?.by ?? null),
      };
    case 'semaphore':
      return {
        permits: () => view.permits,
        waiters: () => waiters(view.waiters),
        takers: () =>
          list(view.takers.map((one) => thread(one.thread, { taken: () => one.permits }))),
        initial: () => view.initial,
        posts: () => view.posts,
        takes: () => view.takes,
      };
    case 'barrier':
      return {
        parties: () => view.parties,
        arrived: () => view.waiters.filter(({ woken }) => !woken).length,
        waiters: () => waiters(view.waiters),
        rounds: () => view.rounds,
      };
    case 'variable':
      return {
        value: () => view.value,
        copies: () =>
          list(
            view.copies.map((one) =>
              thread(one.thread, { copy: () => one.value, stale: () => one.stale }),
            ),
          ),
        lostUpdates: () => view.lostUpdates,
        ...(view.capacity !== null && { capacity: () => view.capacity }),
        ...(view.systemCalls !== null && { systemCalls: () => view.systemCalls }),
      };
  }
}
