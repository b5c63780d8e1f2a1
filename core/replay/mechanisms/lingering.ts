/** A futex mutex whose waiters spin first, and whose unlock waits for a taker before it wakes one. */
import type { LingeringView } from '../../protocol/mechanisms';
import { Flag, Kind } from '../../trace/schema';
import { plural } from '../../units';
import type { Mechanism } from '../mechanism';
import { choice } from '../step';

interface LingeringState {
  sleepers: Set<number>;
  /** Waiters that have slept during this wait. */
  woken: Set<number>;
  lingering: Set<number>;
  totals: LingeringView['totals'];
}

export const lingering: Mechanism<LingeringState> = {
  revealedBy: [Kind.Linger],

  initial: () => ({
    sleepers: new Set(),
    woken: new Set(),
    lingering: new Set(),
    totals: { spared: 0, woke: 0 },
  }),

  apply(own, _lock, step) {
    switch (step.kind) {
      case Kind.Park:
        own.sleepers.add(step.thread);
        break;
      case Kind.Wake:
        own.sleepers.delete(step.thread);
        own.woken.add(step.thread);
        break;
      case Kind.Acquire:
        if (own.sleepers.delete(step.thread))
          step.fail('parking', `${step.who} acquires the lock, although it is asleep`);
        own.woken.delete(step.thread);
        break;
      case Kind.Linger:
        own.lingering.add(step.thread);
        break;
      case Kind.LingerEnd:
        own.lingering.delete(step.thread);
        own.totals[choice('linger', step.a) === 'wakes' ? 'woke' : 'spared']++;
        break;
      default:
    }
  },

  narrate(own, _lock, step) {
    const { who } = step;
    switch (step.kind) {
      case Kind.Park:
        return own.woken.has(step.thread)
          ? `${who} finds the lock taken again, and goes back to sleep.`
          : `${who} has spun for long enough, marks the word as having sleepers, and sleeps on the futex.`;
      case Kind.Wake:
        return `${who} returns from the futex, and tries the word again.`;
      case Kind.Linger:
        return `The word says that there may be sleepers. ${who} wakes nobody yet, and waits a moment for a running thread to take the lock.`;
      case Kind.LingerEnd:
        return choice('linger', step.a) === 'wakes'
          ? `${who} finds the lock still free, so it asks the kernel to wake a sleeper.`
          : `${who} sees that another thread has taken the lock, and spares itself the system call.`;
      case Kind.Acquire:
        return step.flags & Flag.Contended && !own.woken.has(step.thread) && own.sleepers.size > 0
          ? `${who} gets the lock by spinning, without the kernel, and ahead of ${plural(own.sleepers.size, 'sleeper')}.`
          : undefined;
      default:
        return undefined;
    }
  },

  show({ sleepers, lingering: threads, totals }, _lock, view) {
    view.lingering = { sleepers: [...sleepers], lingering: [...threads], totals: { ...totals } };
  },

  threads: (own) => own.lingering,
};
