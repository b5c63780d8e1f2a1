/** A condition variable. It remembers no signal, and has no holder. */
import { inSite, lockRef } from '../../trace/names';
import { Kind, NONE } from '../../trace/schema';
import { plural } from '../../units';
import type { Mechanism } from '../mechanism';
import { choice, type Step } from '../step';
import { afterWaiting, namesOf, narrateFailure, objectOf, showWaiters } from './waiters';
import { sleepersOf, succeeds, wakeAll, type Waiters } from './waiters';

interface ConditionState {
  waiters: Waiters;
  /** How many of `waiters` are not known to be woken, and how many signals are meant for those. */
  sleepers: number;
  pending: number;
  signals: number;
  unheard: number;
  lastSignal: { by: number; heard: boolean } | null;
  mutex: number;
}

function leave(own: ConditionState, step: Step): void {
  if (own.waiters.get(step.thread)?.woken === false) {
    own.sleepers--;
    if (step.kind === Kind.WaitEnd && succeeds(step) && own.pending > 0) own.pending--;
  }
  own.waiters.delete(step.thread);
}

/** With a signal for each sleeper, it is known who has been woken. */
function settle(own: ConditionState): void {
  if (own.pending === 0 || own.pending < own.sleepers) return;
  wakeAll(own.waiters);
  own.pending = own.sleepers = 0;
}

function narrateSignal(own: ConditionState, step: Step): string {
  const all = choice('wakes', step.a) === 'all';
  const signals = `${step.who} ${all ? 'broadcasts on' : 'signals'} ${objectOf(step)}${inSite(step.trace, step.b)}`;
  if (own.sleepers === 0) {
    const nobody = own.waiters.size > 0 ? 'Its waiters are woken already' : 'Nobody waits';
    return `${signals}. ${nobody}, and a condition remembers nothing.`;
  }
  if (all || own.sleepers === 1)
    return `${signals}, which wakes ${namesOf(sleepersOf(own.waiters), step)}.`;
  return `${signals}, which wakes one of ${plural(own.sleepers, 'waiter')}.`;
}

export const condition: Mechanism<ConditionState> = {
  initial: () => ({
    waiters: new Map(),
    sleepers: 0,
    pending: 0,
    signals: 0,
    unheard: 0,
    lastSignal: null,
    mutex: NONE,
  }),

  apply(own, _lock, step) {
    if (step.kind === Kind.Wait || step.kind === Kind.WaitEnd) leave(own, step);
    if (step.kind === Kind.Wait) {
      own.waiters.set(step.thread, { since: step.time, woken: false });
      own.sleepers++;
      own.mutex = step.a;
    } else if (step.kind === Kind.Signal) {
      own.signals++;
      own.lastSignal = { by: step.thread, heard: own.sleepers > 0 };
      if (own.sleepers === 0) own.unheard++;
      else own.pending = choice('wakes', step.a) === 'all' ? own.sleepers : own.pending + 1;
    }
    settle(own);
  },

  narrate(own, _lock, step) {
    const { who, trace } = step;
    switch (step.kind) {
      case Kind.Wait: {
        const mutex = step.a === NONE ? '' : `, and leaves ${trace.locks[step.a].name} to others`;
        return `${who} sleeps on ${objectOf(step)}${inSite(trace, step.b)}${mutex}.`;
      }
      case Kind.WaitEnd:
        if (!succeeds(step)) return narrateFailure(own.waiters, step);
        return `${who} wakes from ${objectOf(step)}${afterWaiting(own.waiters, step)}, and has to check again what it waited for.`;
      case Kind.Signal:
        return narrateSignal(own, step);
      default:
        return undefined;
    }
  },

  show(own, _lock, view, { replay }) {
    view.summary = 'a condition variable: threads sleep on it until another signals';
    view.word = own.waiters.size > 0 ? `${own.waiters.size} waiting` : 'nobody waits';
    view.object = {
      type: 'condition',
      waiters: showWaiters(own.waiters),
      pendingSignals: own.pending,
      signals: own.signals,
      unheardSignals: own.unheard,
      lastSignal: own.lastSignal && { ...own.lastSignal },
      mutex: own.mutex === NONE ? null : lockRef(replay.trace, own.mutex),
    };
  },

  threads: ({ waiters, lastSignal }) => [...waiters.keys(), ...(lastSignal ? [lastSignal.by] : [])],
};
