/** The usage by which a lock orders its waiters must be the time for which they have held it. */
import { Kind, NONE } from '../../trace/schema';
import { formatDuration } from '../../units';
import type { Step } from '../step';
import { persists, slackOf, SLOW_CLOCK, type Doubts, type Policy } from './policy';

const NS_PER_US = 1000;
/** The operand stops here. */
const MOST_US = 2 ** 31 - 1;

interface Account {
  /** The usage that the lock gave when the account was opened. */
  usageUs: number;
  /** Bounds on the time of the thread's sections since then. */
  leastNs: number;
  mostNs: number;
}

function open(accounts: Map<number, Account>, thread: number, usageUs: number): void {
  accounts.set(thread, { usageUs, leastNs: 0, mostNs: 0 });
}

function complain(step: Step, chargedNs: number, heldNs: number): void {
  const message = `${step.who} has held the lock for ${formatDuration(heldNs)} more, and its usage has grown by ${formatDuration(chargedNs)}`;
  step.fail('usage', message, step.thread);
}

interface RankedUsage {
  accounts: Map<number, Account>;
  /** The job that the combiner has picked last, until that combiner's first event after it. */
  picked?: { thread: number; by: number; at: number; hasRun: boolean };
}

/** The combiner times each job, from after it has picked it until after its release. */
export const rankedUsagePolicy: Policy<RankedUsage> = {
  appliesTo: ({ has, settings }) => has('ranking') && settings.batchTimeUs !== undefined,

  initial: () => ({ accounts: new Map() }),

  apply(own, { holder }, step) {
    const { accounts, picked } = own;
    const running = picked && accounts.get(picked.thread);
    if (picked && running && step.by === picked.by) {
      if (picked.hasRun) {
        running.mostNs += (step.time - picked.at) / SLOW_CLOCK + slackOf(step.trace) / 10;
        own.picked = undefined;
      } else if (step.kind === Kind.Release && holder) {
        const heldNs = step.time - step.trace.time.get(holder.event);
        running.leastNs += Math.max(heldNs * SLOW_CLOCK - slackOf(step.trace) / 100, 0);
        picked.hasRun = true;
      }
    }
    if (step.kind !== Kind.Pick || step.a === NONE) return;
    own.picked = { thread: step.thread, by: step.by, at: step.time, hasRun: false };
    const account = accounts.get(step.thread);
    if (account && step.a < MOST_US) {
      const chargedNs = (step.a - account.usageUs) * NS_PER_US;
      const slack = NS_PER_US + slackOf(step.trace);
      // A newcomer starts level with the others.
      const isExcessive = account.usageUs > 0 && chargedNs > account.mostNs + slack;
      if (chargedNs + slack < account.leastNs || isExcessive)
        complain(step, chargedNs, account.leastNs / SLOW_CLOCK);
      else if (account.usageUs > 0 || step.a === 0) return;
    }
    open(accounts, step.thread, step.a);
  },
};

interface ShuffledUsage extends Doubts {
  accounts: Map<number, Account>;
  /** The holder's latest event. Its clock starts after that, and after any wake-up that it makes. */
  timedFrom: number;
}

/** Shorter sections are mostly the lock's own steps, which it does not time. */
const UNTIMED_NS = 2000;
const LEAST_DOUBTS = 8;

/** Under `policy=usage` a holder times itself. Other ShflLocks add to the same figure. */
export const shuffledUsagePolicy: Policy<ShuffledUsage> = {
  appliesTo: ({ has, settings }) => has('shuffling') && settings.policy === 'usage',

  initial: () => ({ accounts: new Map(), timedFrom: 0, cases: 0, doubts: 0 }),

  apply(own, { holder }, step) {
    const account = own.accounts.get(step.thread);
    if (step.kind === Kind.Release && holder && account) {
      account.leastNs += Math.max(step.time - own.timedFrom - UNTIMED_NS, 0);
    } else if (step.kind === Kind.Acquire || step.by === holder?.by) {
      own.timedFrom = step.kind === Kind.Wake ? Infinity : step.time;
    } else if (step.kind === Kind.Enqueue && step.b !== NONE) {
      if (account && account.leastNs < 2 * UNTIMED_NS) return;
      const chargedNs = (step.b - (account?.usageUs ?? 0)) * NS_PER_US;
      if (
        account &&
        step.b < MOST_US &&
        persists(own, chargedNs < account.leastNs / 2, LEAST_DOUBTS)
      )
        complain(step, chargedNs, account.leastNs);
      open(own.accounts, step.thread, step.b);
    }
  },
};
