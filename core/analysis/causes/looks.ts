/** Takes the samples in step with the events, and gives each to the account that it explains. */
import { Sampled, type Samples } from '../../trace/samples';
import { NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import type { Classes } from '../classes';
import { columnOf, type Actor, type TimeSheet } from './actors';
import type { Chains } from './chains';
import { HiddenLocks } from './hidden-locks';
import { Doing, ON_SAMPLED_FUTEX, type Ledger } from './ledger';

/** A running thread is taken to be where it was seen, for so many periods. */
const PERIODS_REMEMBERED = 3;

export class Looks {
  readonly hidden: HiddenLocks;
  private readonly hasFutexEvents: boolean;
  private row = 0;
  private lastRound = NaN;
  /** The threads that were found blocked in this round. */
  private readonly fresh = new Set<Actor>();

  constructor(
    private readonly trace: Trace,
    private readonly samples: Samples,
    private readonly classes: Classes,
    private readonly actors: readonly Actor[],
    private readonly chains: Chains,
    private readonly ledger: Ledger,
    private readonly sheet: TimeSheet,
  ) {
    this.hidden = new HiddenLocks(samples.poses, trace.sites, classes, ledger);
    this.hasFutexEvents = trace.locks.some(({ kind }) => kind === 'futex');
  }

  /** Takes those before `time`, when `event` was the last. Returns the time of the next one. */
  takeUntil(time: number, event: number): number {
    const { samples } = this;
    for (; this.row < samples.time.length && samples.time[this.row] < time; this.row++) {
      const [at, what, pose] = [samples.time, samples.what, samples.pose].map(
        (column) => column[this.row],
      );
      const actor = this.actors[samples.thread[this.row]];
      if (what === Sampled.Round) this.endRound(at, event);
      else if (what === Sampled.Awake) actor.blockedPose = NONE;
      else if (what === Sampled.Blocked) this.foundBlocked(actor, pose, at);
      else this.foundRunning(actor, pose, at, event);
    }
    return samples.time[this.row] ?? Infinity;
  }

  private foundRunning(actor: Actor, pose: number, time: number, event: number): void {
    actor.seen[Doing.Running] = { pose, time };
    if (this.sheet.cut(time) !== time) return;
    const { periodNs } = this.samples;
    this.explain(actor, Doing.Running, pose, periodNs);
    this.addWaiter(actor, pose, periodNs, event);
  }

  /** The thread may run again before the round ends, so what it holds up is counted here. */
  private foundBlocked(actor: Actor, pose: number, time: number): void {
    actor.blockedPose = pose;
    actor.seen[Doing.Blocked] = { pose, time };
    this.fresh.add(actor);
    if (this.sheet.cut(time) === time)
      this.explain(actor, Doing.Blocked, pose, time - this.lastRound || 1);
  }

  private endRound(time: number, event: number): void {
    const span = this.sheet.cut(time) - this.sheet.cut(this.lastRound || time);
    this.lastRound = time;
    const isMeasured = this.trace.meta.scheduling === 'measured';
    const others: number[] = [];
    for (const actor of span > 0 ? this.actors : []) {
      const { doing, seen, began } = actor;
      if (doing === Doing.Stuck) continue;
      // A thread that has been woken stays where it was until it gets a CPU.
      const isWaking =
        doing === Doing.Blocked && seen[Doing.Blocked].time >= this.trace.time.get(began);
      const pose = isMeasured && isWaking ? seen[Doing.Blocked].pose : actor.blockedPose;
      const isFresh = this.fresh.has(actor);
      if (pose !== NONE && (isFresh || doing === Doing.Blocked || !isMeasured)) {
        seen[Doing.Blocked].time = time;
        if (!isFresh) this.explain(actor, Doing.Blocked, pose, span);
        if (this.addWaiter(actor, pose, span, event) || actor.wants.length > 0) continue;
        others.push(pose);
        this.addSleeper(actor, pose, span, event);
      } else if (!isMeasured) {
        this.explain(actor, Doing.Running, NONE, span);
      } else if (
        doing !== Doing.Blocked &&
        this.classes.ofPose[seen[Doing.Running].pose] === NONE
      ) {
        const isRecent =
          time - seen[Doing.Running].time < PERIODS_REMEMBERED * this.samples.periodNs;
        if (isRecent || doing === Doing.Preempted) others.push(seen[Doing.Running].pose);
      }
    }
    this.fresh.clear();
    if (span > 0) this.hidden.endRound(others, span, event);
  }

  /** Returns whether the pose is a wait for a lock that no event tells of. */
  private addWaiter(actor: Actor, pose: number, ns: number, event: number): boolean {
    if (this.classes.ofPose[pose] === NONE) return false;
    const { call } = this.samples.poses[pose];
    // A round can end after the wait that it saw, which the kernel's events have counted.
    const isCounted = this.hasFutexEvents && call !== '' && actor.awaits === NONE;
    if (isCounted || actor.wants.length + actor.sleeps > 0) return true;
    this.hidden.addWaiter(pose, ns, event);
    const now = this.samples.time[this.row];
    this.ledger.course.add(now - ns, now, 1);
    const column = actor.awaits !== NONE ? columnOf(actor) : call ? 'blockedNs' : 'runningNs';
    this.sheet.time[column] -= ns;
    actor.awaitedLockNs += actor.awaits === NONE ? 0 : ns;
    return true;
  }

  /** A futex that is no lock is a runtime's condition, channel or barrier. */
  private addSleeper(actor: Actor, pose: number, ns: number, event: number): void {
    const { call, site } = this.samples.poses[pose];
    if (this.hasFutexEvents || !call.startsWith('futex') || columnOf(actor) !== 'blockedNs') return;
    this.ledger.otherWaits.add(ON_SAMPLED_FUTEX, site, ns, event, NONE);
    this.sheet.time.blockedNs -= ns;
    this.sheet.time.signalNs += ns;
  }

  private explain(actor: Actor, doing: Doing, pose: number, span: number): void {
    if (actor.holds.length === 0 || actor.wants.length > 0) return;
    const { trace, ledger } = this;
    // Without switch records, a thread that events show as running may well be blocked.
    const isOpen = trace.meta.scheduling !== 'measured' && actor.doing === Doing.Running;
    if (actor.doing !== doing && !isOpen) return;
    const weights = new Map(
      actor.holds.map((section) => {
        const lockClass = this.classes.ofLock[trace.lock.get(section)];
        return [ledger.account(lockClass, trace.b.get(section), actor.doing), 0];
      }),
    );
    this.chains.eachFlow(({ account }, last, waiters) => {
      const known = last === actor ? weights.get(account) : undefined;
      if (known !== undefined) weights.set(account, known + waiters * span);
    });
    for (const [account, weight] of weights) account.addSample(pose, weight);
  }
}
