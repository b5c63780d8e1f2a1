/** A ban must last until every other thread could have used the lock as much. */
import { Kind, NONE } from '../../trace/schema';
import { formatDuration, plural } from '../../units';
import type { Step } from '../step';
import { persists, slackOf, SLOW_CLOCK, takesLock, type Doubts, type Policy } from './policy';

const NS_PER_US = 1000;
/** The locks count a thread for 50 ms after its section. */
const SURELY_ACTIVE_NS = 40e6;
/** The operand of a longer ban stops here. */
const LONGEST_NS = 2 ** 31 - 1;

/** When each thread's latest section ended, the earliest first. */
type Activity = Map<number, number>;

/** At least so many threads compete, the one whose section ends among them. */
function countActive(activity: Activity, { thread, time }: Step): number {
  activity.delete(thread);
  activity.set(thread, time);
  for (const [other, endedAt] of activity) {
    if (endedAt >= time - SURELY_ACTIVE_NS) break;
    activity.delete(other);
  }
  return activity.size;
}

interface Ended {
  thread: number;
  /** The lock has timed the section from between these two, until after `releasedAt`. */
  notBefore: number;
  acquiredAt: number;
  releasedAt: number;
  threads: number;
}

interface CombinerBans {
  creditNs: number;
  activity: Activity;
  /** The time of the combiner's event before the section under way. */
  latest: number;
  combiner: number;
  notBefore: number;
  ended?: Ended;
  sections: number;
  /** No less than the lock has measured for all of them. */
  mostNs: number;
  /** Each thread is banned at least until then. */
  until: Map<number, number>;
}

/** The combiner's first event after a section: the ban, unless it came to nothing. */
function judge(own: CombinerBans, ended: Ended, step: Step): void {
  const { thread, notBefore, acquiredAt, releasedAt, threads } = ended;
  const isBan = step.kind === Kind.Ban && step.thread === thread;
  const slack = slackOf(step.trace);
  own.sections++;
  own.mostNs += isBan && step.b !== NONE ? step.b : (step.time - notBefore) / SLOW_CLOCK;

  const heldNs = releasedAt - acquiredAt;
  const owed = Math.max(
    (heldNs - slack / 10) * SLOW_CLOCK * threads - own.mostNs / own.sections,
    0,
  );
  const credit = Math.min(own.creditNs, acquiredAt - (own.until.get(thread) ?? -Infinity));
  const due = releasedAt + Math.min(owed, LONGEST_NS) - credit;
  // A ban is stamped just before it begins, and a preemption may come in between.
  const until = isBan ? step.time + step.a : due;
  const isShort = isBan
    ? step.a + 1 < Math.min(owed, LONGEST_NS) - credit - slack
    : step.time + slack < due;
  own.until.set(thread, isShort ? Math.min(until, step.time) : until);
  if (!isShort) return;
  const got = isBan ? `a ban of only ${formatDuration(step.a)}` : 'no ban';
  const message = `${step.name(thread)} gets ${got} for a critical section of ${formatDuration(heldNs)} among ${plural(threads, 'thread')}, and is due at least ${formatDuration(due - releasedAt)}`;
  step.fail('ban-length', message, thread);
}

/** `ls_ban`: the section times the threads, less the average section and any credit. */
export const combinerBanPolicy: Policy<CombinerBans> = {
  appliesTo: ({ has, settings }) => has('bans') && settings.banCreditUs !== undefined,

  initial: ({ settings }) => ({
    creditNs: Number(settings.banCreditUs) * NS_PER_US,
    activity: new Map(),
    latest: 0,
    combiner: NONE,
    notBefore: 0,
    sections: 0,
    mostNs: 0,
    until: new Map(),
  }),

  apply(own, { holder }, step) {
    if (step.kind === Kind.BatchBegin) own.combiner = step.by;
    if (step.by !== own.combiner) return;
    if (own.ended) judge(own, own.ended, step);
    own.ended = undefined;
    if (step.kind === Kind.Acquire) own.notBefore = own.latest;
    own.latest = step.time;
    if (step.kind !== Kind.Release || !holder) return;
    own.ended = {
      thread: step.thread,
      notBefore: own.notBefore,
      acquiredAt: step.trace.time.get(holder.event),
      releasedAt: step.time,
      threads: countActive(own.activity, step),
    };
  },
};

interface SliceBans extends Doubts {
  activity: Activity;
  /** For each thread, when its latest slice began and the ban that it has run up in that. */
  slices: Map<number, { since: number; owedNs: number }>;
  /** The holder's latest event. Its clock starts only once it has left the queue. */
  timedFrom: number;
}

/** The lock times less than the trace shows of a section: by this much, and as a rule by no more. */
const UNTIMED_NS = 500;
const LEAST_DOUBTS = 6;

/** u-SCL: counted from the start of its slice, a thread stays away for its usage times the threads. */
export const sliceBanPolicy: Policy<SliceBans> = {
  appliesTo: ({ has, settings }) => has('bans') && has('slices') && settings.sliceUs !== undefined,

  initial: () => ({ activity: new Map(), slices: new Map(), timedFrom: 0, cases: 0, doubts: 0 }),

  apply(own, { holder }, step) {
    const slice = own.slices.get(step.thread);
    if (step.kind === Kind.Slice) {
      own.slices.set(step.thread, { since: step.time, owedNs: 0 });
    } else if (step.kind === Kind.Release && holder && slice) {
      const heldNs = step.time - own.timedFrom - UNTIMED_NS;
      slice.owedNs += Math.max(heldNs, 0) * countActive(own.activity, step);
    } else if (takesLock(step) || step.by === holder?.by) {
      own.timedFrom = step.kind === Kind.Wake ? Infinity : step.time;
    } else if (step.kind === Kind.Enqueue && slice && slice.owedNs > 0) {
      const awayNs = step.time - slice.since;
      if (!persists(own, awayNs < slice.owedNs / 2, LEAST_DOUBTS)) return;
      const message = `${step.who} queues again ${formatDuration(awayNs)} after its slice began, and is due a ban until about ${formatDuration(slice.owedNs)} after`;
      step.fail('ban-length', message);
    }
  },
};
