/** Each thread's lock time and combining time so far: what the usage-fair locks are judged by. */
import type { ShareView } from '../../protocol/mechanisms';
import { Kind } from '../../trace/schema';
import type { Mechanism } from '../mechanism';

interface SharesState {
  byThread: Map<number, ShareView>;
  batchSince: number | null;
}

function shareOf({ byThread }: SharesState, thread: number): ShareView {
  let share = byThread.get(thread);
  if (!share) byThread.set(thread, (share = { thread, sections: 0, lockNs: 0, combiningNs: 0 }));
  return share;
}

export const shares: Mechanism<SharesState> = {
  initial: () => ({ byThread: new Map(), batchSince: null }),

  apply(own, { holder }, step) {
    if (step.kind === Kind.Release && holder) {
      const share = shareOf(own, holder.thread);
      share.sections++;
      share.lockNs += step.time - step.trace.time.get(holder.event);
    } else if (step.kind === Kind.BatchBegin) {
      own.batchSince = step.time;
    } else if (step.kind === Kind.BatchEnd && own.batchSince !== null) {
      shareOf(own, step.thread).combiningNs += step.time - own.batchSince;
      own.batchSince = null;
    }
  },

  narrate: () => undefined,

  show({ byThread }, _lock, view) {
    view.shares = Array.from(byThread.values(), (share) => ({ ...share })).sort(
      (x, y) => x.thread - y.thread,
    );
  },

  threads: ({ byThread }) => byThread.keys(),
};
