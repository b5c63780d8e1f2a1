/** One finding for each root cause of waiting. On each class of locks one leads, and explains the small ones. */
import { appendTo } from '../../groups';
import type { Activity, Cause, Finding, TimeRange, Usage } from '../../protocol';
import { functionKey, lineKey } from '../../trace/frames';
import { lockRef } from '../../trace/names';
import { NONE } from '../../trace/schema';
import { durationOf, type Trace } from '../../trace/trace';
import { formatDuration } from '../../units';
import { Doing } from '../causes/ledger';
import { waitingOf, type Doubt, type Waiting } from '../causes/pass';
import { rootCauses, type RootCause } from '../causes/root-causes';
import { classesOf } from '../classes';
import { wordsFor } from './cause-wording';
import { contendedLocks } from './contended-locks';

/** A class has a finding from this much waiting on: a time, and a part of the run's duration. */
const LEAST = { ns: 1e6, ofRun: 0.05 };
/** It is minor below these. `ofBusy` is a part of the time in which threads ran or wanted to. */
const MATTERS = { ns: 2e6, ofRun: 0.05, ofBusy: 0.02 };
/** Any program is preempted now and then, so scheduling alone must cost more. */
const SCHEDULING_MATTERS = { ns: 20e6, ofRun: 0.2, ofBusy: 0.05 };
const WARNING_OF_RUN = 0.25;
/** Scheduling leads only where it costs so many times what the holders' own work does. */
const SCHEDULING_PER_WORK = 4;
/** As parts of the leading cause: for another in the same function, and for one elsewhere. */
const [RIVAL_NEARBY, RIVAL] = [0.5, 0.15];
/** The part of a class's waiting with which a cause on another class explains the rest too. */
const ADOPTED = 0.25;
/** Less than this part of a class's waiting is not listed even as minor. */
const LISTED = 0.05;
/** Below this, taking and passing on the lock costs about as much as the work under it. */
const SHORT_HOLD_NS = 2000;

const ACTIVITIES: Partial<Record<Doing, Activity>> = {
  [Doing.Running]: 'running',
  [Doing.Blocked]: 'blocked',
  [Doing.Preempted]: 'preempted',
  [Doing.Descheduled]: 'preempted',
  [Doing.Unheld]: 'unheld',
};

/** A finding, and the waiting that ranks it: its own, and what it explains. */
export interface Weighed {
  finding: Finding;
  weight: number;
}

/** Judges waiting against the length of the run and the threads' work. */
export class Scale {
  readonly runNs: number;
  readonly allNs: number;
  private readonly busyNs: number;

  constructor(trace: Trace, { time, ledger }: Waiting, range?: TimeRange) {
    this.runNs = Math.min(range?.to ?? Infinity, durationOf(trace)) - (range?.from ?? 0);
    this.busyNs = time.runningNs + time.preemptedNs + time.lockNs;
    this.allNs = [...ledger.accounts.values()].reduce((sum, { ns }) => sum + ns, 0);
  }

  matters(ns: number, isScheduling = false): boolean {
    const least = isScheduling ? SCHEDULING_MATTERS : MATTERS;
    return ns >= Math.max(least.ns, least.ofRun * this.runNs, least.ofBusy * this.busyNs);
  }

  shareOf(ns: number): number {
    return this.allNs > 0 ? Math.min(1, ns / this.allNs) : 0;
  }
}

export function findContention(trace: Trace, range?: TimeRange): Weighed[] {
  const waiting = waitingOf(trace, range);
  const scale = new Scale(trace, waiting, range);
  const families = new Map<number, RootCause[]>();
  const causes = rootCauses(trace, waiting.ledger);
  const heads = familyHeads(causes);
  for (const cause of causes)
    appendTo(families, heads.get(cause.lockClass) ?? cause.lockClass, cause);
  return [...families.values()].flatMap((causes) =>
    new Family(trace, waiting, scale, causes).findings(),
  );
}

/** A class whose waiting is largely another class's doing belongs to that one's family. */
function familyHeads(causes: readonly RootCause[]): Map<number, number> {
  const waited = new Map<number, number>();
  for (const [lockClass, ns] of causes.flatMap(({ explains }) => [...explains]))
    waited.set(lockClass, (waited.get(lockClass) ?? 0) + ns);
  const heads = new Map<number, number>();
  for (const { lockClass, explains } of causes) {
    const head = heads.get(lockClass) ?? lockClass;
    heads.set(lockClass, head);
    for (const [other, ns] of explains)
      if (!heads.has(other) && ns >= ADOPTED * (waited.get(other) ?? 0)) heads.set(other, head);
  }
  return heads;
}

function sumOf(causes: readonly RootCause[]): number {
  return causes.reduce((sum, { ns }) => sum + ns, 0);
}

function isWork({ doing }: RootCause): boolean {
  return doing <= Doing.Blocked || doing === Doing.Unknown;
}

/** The causes whose chains end at one class, or at a class that waits behind it. The costliest first. */
class Family {
  private readonly ns: number;
  private readonly leader: RootCause;
  private readonly doubt?: Doubt;

  constructor(
    private readonly trace: Trace,
    private readonly waiting: Waiting,
    private readonly scale: Scale,
    private readonly causes: readonly RootCause[],
  ) {
    this.ns = sumOf(causes);
    this.doubt = waiting.doubtful.get(causes[0].lockClass);
    const work = causes.filter(isWork);
    const isWorkLed = (SCHEDULING_PER_WORK + 1) * sumOf(work) >= this.ns;
    this.leader = (isWorkLed ? work : causes.filter((cause) => !isWork(cause)))[0];
  }

  findings(): Weighed[] {
    const { causes, leader, ns, scale } = this;
    const rivals = causes.filter((cause) => this.isRival(cause));
    const isRaised = ns >= Math.max(LEAST.ns, LEAST.ofRun * scale.runNs);
    const first = causes.find(
      ({ doing }) => doing !== Doing.Preempted && doing !== Doing.Descheduled,
    );
    return causes.flatMap((cause): Weighed[] => {
      // The hypervisor has findings of its own.
      if (cause.doing === Doing.Descheduled) return [];
      const isListed = cause === first || cause === leader || cause.ns >= LISTED * ns;
      if (cause.doing !== Doing.Preempted && !(isRaised && isListed)) return [];
      const weight = cause === leader ? ns - sumOf(rivals) : cause.ns;
      const isMajor =
        (cause === leader || rivals.includes(cause)) &&
        !this.doubt &&
        scale.matters(weight, !isWork(cause));
      const explained =
        cause === leader
          ? causes.filter((other) => other !== leader && !rivals.includes(other))
          : [];
      return [{ finding: this.findingOf(cause, weight, isMajor, explained), weight }];
    });
  }

  /** Whether it is a root cause of its own beside the leader. */
  private isRival(cause: RootCause): boolean {
    const { leader } = this;
    if (cause === leader || !isWork(cause) || !isWork(leader) || cause.doing === Doing.Unknown)
      return false;
    const [own, leaders] = [cause, leader].map(({ section }) => section && functionKey(section));
    const isSeen = cause.guilty !== null;
    if (own === leaders) return isSeen && cause.ns >= RIVAL_NEARBY * leader.ns;
    return cause.ns >= RIVAL * leader.ns && !isShort(this.sectionOf(cause));
  }

  private findingOf(
    cause: RootCause,
    weight: number,
    isMajor: boolean,
    explained: readonly RootCause[],
  ): Finding {
    const { trace, scale, doubt } = this;
    const { doing, isRead, worst, chain } = cause;
    const lockClass = classesOf(trace).list[cause.lockClass];
    const section = this.sectionOf(cause);
    const waitSamples = this.waiting.samplesOf.get(cause.lockClass)?.samples;
    const words = wordsFor({
      trace,
      cause,
      lockClass,
      section,
      isShort: isShort(section),
      doubt,
      waitSamples,
    });
    const isPreempted = doing === Doing.Preempted;
    return {
      kind: isPreempted ? (isRead ? 'reader-preemption' : 'holder-preemption') : 'contention',
      ...(isPreempted && { scheduler: 'os' }),
      severity: isMajor && weight >= WARNING_OF_RUN * scale.runNs ? 'warning' : 'info',
      ...words,
      message: words.message + this.restOf(explained),
      lostNs: Math.floor(cause.ns),
      position: Math.max(worst.event, 0) + 1,
      lock: worst.lock === NONE ? null : lockRef(trace, worst.lock),
      lockClass: lockClass.name,
      cause: this.causeOf(cause, lockClass.sampled),
      chain,
      waiters: cause.waiters,
      ...(cause.isInferred && { inferred: true }),
      ...(doubt === 'futex' && { maybeIdle: true }),
      ...(!isMajor && { minor: true }),
    };
  }

  private causeOf(
    { doing, call, stack, ns, samples }: RootCause,
    isSampled: boolean,
  ): Cause | undefined {
    const activity = ACTIVITIES[doing];
    const share = this.scale.shareOf(ns);
    return (
      activity && { activity, call, stack, share, samples, ...(isSampled && { inferred: true }) }
    );
  }

  /** Accounts for the class's other waiting, where that is more than a little. */
  private restOf(explained: readonly RootCause[]): string {
    const parts = (
      [
        [Doing.Running, 'the holder ran'],
        [Doing.Blocked, 'the holder was blocked elsewhere'],
        [Doing.Preempted, 'the holder was preempted'],
        [Doing.Descheduled, "the holder's vCPU was descheduled"],
        [Doing.Unheld, 'the lock lay free'],
      ] as const
    ).flatMap(([doing, words]) => {
      const ns = sumOf(explained.filter((cause) => cause.doing === doing));
      return ns >= 2 * LISTED * this.ns ? [`${formatDuration(ns)} while ${words}`] : [];
    });
    return parts.length > 0
      ? ` The same ${explained.some(({ lockClass }) => lockClass !== this.leader.lockClass) ? 'locks' : 'lock'} cost another ${parts.join(', and ')}.`
      : '';
  }

  /** The figures of the cause's line, with the percentiles of the class's busiest lock. */
  private sectionOf({ lockClass, section }: RootCause): Usage | undefined {
    const { ofLock, list } = classesOf(this.trace);
    if (list[lockClass].waitsOnly) return undefined;
    const usages = contendedLocks(this.trace)
      .filter(({ lock }) => ofLock[lock] === lockClass)
      .flatMap((detail): Usage[] =>
        section
          ? detail.sites.filter(({ location }) => lineKey(location) === lineKey(section))
          : [detail],
      );
    const total = (key: 'acquisitions' | 'holdNs'): number =>
      usages.reduce((sum, usage) => sum + usage[key], 0);
    return usages.length > 0
      ? { ...usages[0], acquisitions: total('acquisitions'), holdNs: total('holdNs') }
      : undefined;
  }
}

/** By p99, so that a section which is long now and then does not count. */
function isShort(section: Usage | undefined): boolean {
  return (
    !!section &&
    section.acquisitions >= 1000 &&
    section.hold.p50 < SHORT_HOLD_NS &&
    section.hold.p99 < 10 * SHORT_HOLD_NS
  );
}
