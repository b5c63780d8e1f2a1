/** Waiters publish the time, and the holder passes over one that has stopped doing so. */
import { Kind } from '../../trace/schema';
import { formatDuration } from '../../units';
import { remove } from '../lock-state';
import { numberSetting, type Mechanism } from '../mechanism';

interface LivenessState {
  /** For how long each had been silent. */
  passedOver: Map<number, number>;
  staleNs: number | null;
  total: number;
}

export const liveness: Mechanism<LivenessState> = {
  revealedBy: [Kind.PassOver],

  initial(info) {
    const staleUs = numberSetting(info, 'staleUs');
    return { passedOver: new Map(), staleNs: staleUs && staleUs * 1000, total: 0 };
  },

  apply(own, lock, step) {
    if (step.kind === Kind.Enqueue) own.passedOver.delete(step.thread);
    if (step.kind !== Kind.PassOver) return;
    const passes = `${step.actor} passes over ${step.who}`;
    if (lock.queue[0] !== step.thread) step.fail('queue-order', `${passes}, who is not next`);
    if (own.staleNs !== null && step.a < own.staleNs)
      step.fail('only-stale', `${passes}, who ran only ${formatDuration(step.a)} ago`);
    remove(lock.queue, step.thread);
    own.passedOver.set(step.thread, step.a);
    own.total++;
  },

  narrate(own, lock, step) {
    const { who, actor } = step;
    switch (step.kind) {
      case Kind.PassOver:
        return `${actor} passes over ${who}: the time in its node is ${formatDuration(step.a)} old, so it has probably lost its CPU.`;
      case Kind.Enqueue:
        return own.passedOver.has(step.thread)
          ? `${who} runs again, finds that it was passed over, and joins the queue anew.`
          : undefined;
      case Kind.QueueEmpty:
        return own.passedOver.has(step.thread)
          ? `${actor} resets the tail: no waiter is running, so the lock is free for whoever comes first.`
          : undefined;
      case Kind.Release:
        return lock.queue.length > 0
          ? `${who} ends its critical section, and looks at when ${step.name(lock.queue[0])} last ran.`
          : undefined;
      default:
        return undefined;
    }
  },

  show({ passedOver, staleNs, total }, _lock, view) {
    view.liveness = {
      passedOver: Array.from(passedOver, ([thread, silentNs]) => ({ thread, silentNs })),
      staleNs,
      total,
    };
  },
};
