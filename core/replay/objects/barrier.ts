/** A barrier: nobody goes on until all have arrived. */
import { inSite } from '../../trace/names';
import { Kind } from '../../trace/schema';
import { plural } from '../../units';
import { numberSetting, type Mechanism } from '../mechanism';
import { afterWaiting, narrateFailure, objectOf, showWaiters, succeeds, wakeAll } from './waiters';
import type { Waiters } from './waiters';

interface BarrierState {
  waiters: Waiters;
  parties: number | null;
  /** In the round under way. */
  arrived: number;
  rounds: number;
}

function open(own: BarrierState): void {
  wakeAll(own.waiters);
  own.arrived = 0;
  own.rounds++;
}

export const barrier: Mechanism<BarrierState> = {
  initial: (info) => ({
    waiters: new Map(),
    parties: numberSetting(info, 'parties'),
    arrived: 0,
    rounds: 0,
  }),

  apply(own, _lock, step) {
    if (step.kind === Kind.Wait) {
      own.waiters.set(step.thread, { since: step.time, woken: false });
      if (++own.arrived === own.parties) open(own);
    } else if (step.kind === Kind.WaitEnd) {
      // Without its size, or with parties that the trace lacks, the first to leave shows that it has opened.
      if (own.waiters.get(step.thread)?.woken === false) {
        if (succeeds(step)) open(own);
        else own.arrived--;
      }
      own.waiters.delete(step.thread);
    }
  },

  narrate({ waiters, parties, arrived }, _lock, step) {
    const [{ who }, name] = [step, objectOf(step)];
    if (step.kind === Kind.WaitEnd) {
      if (!succeeds(step)) return narrateFailure(waiters, step);
      return `${who} passes ${name}${afterWaiting(waiters, step)}.`;
    }
    if (step.kind !== Kind.Wait) return undefined;
    const arrives = `${who} arrives at ${name}${inSite(step.trace, step.b)}`;
    if (parties === null) return `${arrives}, and waits for the others.`;
    const missing = parties - arrived - 1;
    return missing > 0
      ? `${arrives}, and waits for ${plural(missing, 'more thread')}.`
      : `${arrives} as the last of ${parties}, which opens it.`;
  },

  show({ waiters, parties, arrived, rounds }, _lock, view) {
    view.summary = 'a barrier: nobody goes on until all have arrived';
    view.word = `${arrived}${parties === null ? '' : ` of ${parties}`} arrived`;
    view.object = { type: 'barrier', waiters: showWaiters(waiters), parties, rounds };
  },

  threads: ({ waiters }) => waiters.keys(),
};
