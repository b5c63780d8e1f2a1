/** A lock that closes its fast path while there is a queue must do so, and heed it. */
import { kindCounts } from '../../trace/lock-index';
import { Kind, NONE } from '../../trace/schema';
import { choice } from '../step';
import { slackOf, type Policy } from './policy';

interface StealingState {
  mustClose: boolean;
  /** Who has closed it, or `NONE`. */
  closer: number;
  /** The event comes before the store. The closer's next one shows that it has been made. */
  closedAt: number;
  /** Those that had yet to look at the lock after that. */
  latecomers: Set<number>;
}

export const stealingPolicy: Policy<StealingState> = {
  appliesTo: ({ has }, trace) => has('shuffling') || kindCounts(trace)[Kind.Stealing] > 0,

  initial: ({ entry, settings, has }) => ({
    mustClose: (entry.name === 'shfl-spin' || settings.stealing === 0) && has('shuffling'),
    closer: NONE,
    closedAt: Infinity,
    latecomers: new Set(),
  }),

  apply(own, lock, step) {
    if (step.kind === Kind.Stealing) {
      own.closer = choice('stealing', step.a) === 'off' ? step.by : NONE;
      own.closedAt = Infinity;
      own.latecomers.clear();
      return;
    }
    if (own.closer === NONE) {
      const takes = step.kind === Kind.Acquire || step.kind === Kind.Gate;
      if (own.mustClose && takes && lock.queue[0] === step.thread)
        step.fail('stealing', `${step.who} has led the queue, and left the fast path open`);
      return;
    }
    if (step.by === own.closer) own.closedAt = Math.min(own.closedAt, step.time);
    if (step.kind === Kind.Steal && own.latecomers.has(step.thread)) {
      const message = `${step.who} takes the lock ahead of the queue, although ${step.name(own.closer)} has closed the fast path`;
      step.fail('stealing', message, own.closer);
    } else if (step.kind === Kind.Request || step.kind === Kind.TryFail) {
      if (step.time >= own.closedAt + slackOf(step.trace)) own.latecomers.add(step.thread);
    }
  },
};
