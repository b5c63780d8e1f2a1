/** A thread that has used the lock must stay away until the others could have used as much. */
import type { BanView } from '../../protocol/mechanisms';
import { Kind, NONE } from '../../trace/schema';
import { formatDuration } from '../../units';
import { clearlyBefore, numberSetting, type Mechanism, type Scene } from '../mechanism';
import { orNull } from '../step';

/** Each thread's latest ban, until its next section. */
type BansState = Map<number, BanView>;

function running(own: BansState, { replay, position }: Scene): BanView[] {
  const now = position === 0 ? 0 : replay.trace.time.get(position - 1);
  return [...own.values()].filter((ban) => ban.until > now).sort((x, y) => x.until - y.until);
}

export const bans: Mechanism<BansState> = {
  revealedBy: [Kind.Ban],

  initial: () => new Map(),

  apply(own, _lock, step) {
    const { thread, time } = step;
    if (step.kind === Kind.Ban && step.a !== NONE) {
      own.set(thread, { thread, since: time, until: time + step.a, heldNs: orNull(step.b) });
    } else if (step.kind === Kind.Acquire) {
      const ban = own.get(thread);
      if (ban && clearlyBefore(step, ban)) {
        step.fail(
          'ban',
          `${step.who}'s critical section begins ${formatDuration(ban.until - time)} before its ban ends`,
        );
      }
      own.delete(thread);
    }
  },

  narrate(own, _lock, step) {
    if (step.kind === Kind.Ban && step.a !== NONE && step.b !== NONE) {
      const credited = numberSetting(step.trace.locks[step.lock], 'banCreditUs');
      const credit = credited ? ', less what it has waited already' : '';
      return `${step.who} has had the lock for ${formatDuration(step.b)}, so it is banned for ${formatDuration(step.a)}: time for the others to have as much${credit}.`;
    }
    const left = (own.get(step.thread)?.until ?? 0) - step.time;
    return step.kind === Kind.Request && left > 0
      ? `${step.who} wants the lock again, but its ban has ${formatDuration(left)} to run.`
      : undefined;
  },

  show(own, _lock, view, scene) {
    view.bans = running(own, scene);
  },

  threads: (own, scene) => running(own, scene).map((ban) => ban.thread),
};
