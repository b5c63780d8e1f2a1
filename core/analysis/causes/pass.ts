/** One forward pass that charges each moment of waiting to what the holder did then. */
import type { ThreadTime, TimeRange } from '../../protocol';
import { oncePerTrace } from '../../trace/derived';
import { CHOICES, Flag, isOfHypervisor, isTransfer, Kind, NONE } from '../../trace/schema';
import { durationOf, type Trace } from '../../trace/trace';
import { classesOf, type Classes } from '../classes';
import { purposeOf, type Purpose } from '../futex-purpose';
import { indexedPass, walk, type Stretch, type Walk } from '../../trace/walk';
import { startOf, stretchesIn } from '../ranges';
import { Retakes, type RetakeListener } from '../retakes';
import { lineOfSite } from '../source-lines';
import { Actor, TimeSheet } from './actors';
import { Chains } from './chains';
import { Course } from './course';
import { gatesOf } from './gates';
import { Doing, IN_JOIN, Ledger, type Books } from './ledger';
import { Looks } from './looks';
import { Role, rolesOf } from './roles';
import { Wakers } from './wakers';

const WHOLE: TimeRange = { from: 0, to: Infinity };
const RANGES_KEPT = 3;
/** By kind: whether the thread itself writes such an event. */
const IS_OWN = Uint8Array.from({ length: 256 }, (_, kind) =>
  Number(
    kind < Kind.Pictured || (kind >= Kind.Enqueue && !isOfHypervisor(kind) && !isTransfer(kind)),
  ),
);
const UNSURE = CHOICES.offCpu.indexOf('preempted-or-yielded');
const UNSUCCESSFUL = (['timeout', 'failed'] as const).map((word) => CHOICES.outcome.indexOf(word));

/** A futex that may be no lock at all, or a mutex that serves to park a thread. */
export type Doubt = 'futex' | 'gate';

export interface Waiting {
  ledger: Books;
  time: ThreadTime;
  /** By class, for those that only samples tell of. */
  samplesOf: ReadonlyMap<number, { samples: number }>;
  /** The classes on which threads may only be idle. */
  doubtful: ReadonlyMap<number, Doubt>;
  /** For `preemptedNs`. */
  preempted: ReadonlyMap<number, number>;
}

export const waitingPass = indexedPass('waiting', (trace) => new Charging(trace, WHOLE));

const kept = oncePerTrace(() => new Map<string, Waiting>());

/** That of the whole trace is kept, and so are those of the last few ranges. */
export function waitingOf(trace: Trace, range?: TimeRange): Waiting {
  if (!range) return waitingPass.of(trace);
  const known = kept(trace);
  const key = `${range.from} ${range.to}`;
  const waiting = known.get(key) ?? walk(new Charging(trace, range), stretchesIn(trace, range));
  known.set(key, waiting);
  for (const old of known.keys()) if (known.size > RANGES_KEPT) known.delete(old);
  return waiting;
}

/** How long the thread was preempted while it held the lock. */
export function preemptedNs(trace: Trace, waiting: Waiting, lock: number, thread: number): number {
  return waiting.preempted.get(lock * trace.threads.length + thread) ?? 0;
}

class Charging implements Walk<Waiting>, RetakeListener {
  private readonly classes: Classes;
  private readonly roles: Uint8Array;
  private readonly actors: Actor[];
  private readonly ledger: Ledger;
  private readonly sheet: TimeSheet;
  private readonly chains: Chains;
  private readonly wakers: Wakers;
  private readonly retakes: Retakes;
  private readonly looks?: Looks;
  private readonly purposes: (Purpose | undefined)[] = [];
  private readonly doubtful = new Set<number>();
  private readonly preempted = new Map<number, number>();
  private readonly hasWakers: boolean;
  private event = 0;
  private position = 0;
  private nextLook = -Infinity;

  constructor(
    private readonly trace: Trace,
    private readonly range: TimeRange,
  ) {
    const classes = (this.classes = classesOf(trace));
    const actors = (this.actors = trace.threads.map((_, thread) => new Actor(thread)));
    const ledger = (this.ledger = new Ledger(lineOfSite(trace), new Course(durationOf(trace))));
    const sheet = (this.sheet = new TimeSheet(range));
    this.roles = rolesOf(trace);
    this.hasWakers = this.roles.some((role) => role >= Role.Sleep);
    this.chains = new Chains(trace, classes.ofLock, actors, ledger, sheet);
    this.chains.start = startOf(trace, range);
    this.wakers = new Wakers(trace, classes.ofLock, ledger, sheet);
    this.retakes = new Retakes(trace, this);
    if (trace.samples)
      this.looks = new Looks(trace, trace.samples, classes, actors, this.chains, ledger, sheet);
  }

  take(stretch: Stretch): void {
    const { events, pairs } = stretch;
    const { time, lock, thread, b } = stretch.values();
    const { chains, actors, trace } = this;
    for (let i = 0; i < events.length; i++) {
      const event = events[i];
      const pair = pairs[i];
      if ((pair === 0 ? trace.time.get(event) : time[i]) > this.nextLook) this.look(event);
      if (pair === 0) this.takeOrdinary(event);
      else if (pair < 0) {
        if (actors[thread[i]].holds.length > 0) chains.release(event);
      }
      // A sample inside a quiet pair must find the lock held.
      else if (time[i + pair] > this.nextLook) chains.hold(event, event);
      else chains.pass(lock[i], b[i]);
    }
    this.position = stretch.end;
  }

  private look(event: number): void {
    this.nextLook = this.looks?.takeUntil(this.trace.time.get(event), event - 1) ?? Infinity;
  }

  private takeOrdinary(event: number): void {
    const { trace, actors, chains } = this;
    const kind = trace.kind.get(event);
    const actor = actors[trace.by.get(event)];
    // Whoever acts is running, whatever became of the event that said so.
    if (IS_OWN[kind] && (actor.doing !== Doing.Running || actor.began === NONE))
      this.become(actor, Doing.Running, event);
    if (kind <= Kind.Release && trace.flags.get(event) & Flag.Recursive) return;
    if (kind === Kind.Acquire) chains.hold(event, event);
    else if (kind === Kind.Release) chains.release(event);
    else this.takeOther((this.event = event), actors[trace.thread.get(event)]);
  }

  woken(wait: number, signal: number): void {
    const { thread, a, b } = this.trace;
    this.chains.want(this.actors[thread.get(wait)], a.get(wait), b.get(wait), signal, true);
  }

  corrected(assumed: number, actual: number): void {
    const { thread, a, b } = this.trace;
    const [from, to] = [assumed, actual].map((wait) => this.actors[thread.get(wait)]);
    this.chains.transfer(from, to, a.get(actual), b.get(actual), this.event);
  }

  private takeOther(event: number, actor: Actor): void {
    const { trace, chains } = this;
    const lock = trace.lock.get(event);
    const role = this.roles[lock];
    if (Retakes.concerns(trace.kind.get(event))) this.retakes.take(event);
    switch (trace.kind.get(event)) {
      case Kind.Request:
        if (role < Role.Sleep) return chains.want(actor, lock, trace.b.get(event), event);
        return this.isForLock(event) ? this.wakers.sleep(actor, event) : this.await(actor, event);
      case Kind.Abandon:
      case Kind.Unblock:
        if (role < Role.Sleep) return chains.unwant(actor, lock, event);
        return actor.sleeps > 0 ? this.wakers.end(actor, lock, event) : this.endWait(actor, event);
      case Kind.Wait:
        if (role !== Role.LockingSemaphore) return this.await(actor, event);
        return chains.want(actor, lock, trace.b.get(event), event);
      case Kind.Join:
        return this.await(actor, event);
      case Kind.WaitEnd: {
        const want = role === Role.LockingSemaphore ? actor.wants.at(-1) : undefined;
        if (!want) return this.endWait(actor, event);
        const isTaken = !UNSUCCESSFUL.includes(trace.a.get(event)) && want.lock === lock;
        return isTaken ? chains.hold(want.event, event) : chains.unwant(actor, lock, event);
      }
      case Kind.Signal:
        if (role === Role.LockingSemaphore) return chains.release(event);
        return role >= Role.Sleep ? this.wakers.wake(actor, event) : undefined;
      default:
        return this.takeScheduling(event, actor);
    }
  }

  private takeScheduling(event: number, actor: Actor): void {
    const kind = this.trace.kind.get(event);
    switch (kind) {
      case Kind.ThreadStart:
      case Kind.Resume:
      case Kind.VcpuResume:
        // The kernel goes on scheduling a thread for a moment after its last code has run.
        return actor.doing === Doing.Stuck ? undefined : this.become(actor, Doing.Running, event);
      case Kind.Preempt:
        return this.leave(actor, Doing.Preempted, event);
      case Kind.OffCpu:
        return this.leave(
          actor,
          this.trace.a.get(event) === UNSURE ? Doing.Preempted : Doing.Blocked,
          event,
        );
      case Kind.VcpuPreempt:
        return this.leave(actor, Doing.Descheduled, event);
      case Kind.VcpuHalt:
      case Kind.VcpuYield:
        return this.leave(actor, Doing.Blocked, event);
      case Kind.ThreadEnd:
        return this.become(actor, Doing.Stuck, event);
      case Kind.Stall:
      case Kind.StallEnd: {
        const stalled = this.actors[this.trace.by.get(event)];
        stalled.isStalled = kind === Kind.Stall;
        return this.chains.moved(stalled, event);
      }
      default:
    }
  }

  private leave(actor: Actor, doing: Doing, event: number): void {
    if (actor.doing !== Doing.Stuck) this.become(actor, doing, event);
  }

  private become(actor: Actor, doing: Doing, event: number): void {
    const { time, lock, threads } = this.trace;
    this.sheet.count(actor, time.get(event));
    if (actor.doing === Doing.Preempted || actor.doing === Doing.Descheduled) {
      for (const section of actor.holds) {
        const key = lock.get(section) * threads.length + actor.thread;
        this.preempted.set(
          key,
          (this.preempted.get(key) ?? 0) + time.get(event) - time.get(actor.began),
        );
      }
    }
    actor.doing = doing;
    actor.began = event;
    this.chains.moved(actor, event);
    if (this.hasWakers) actor.remember(time.get(event));
  }

  private isForLock(request: number): boolean {
    const { lock, b, sites, locks } = this.trace;
    if (locks[lock.get(request)].kind !== 'futex') return true;
    const site = b.get(request);
    const purpose =
      site === NONE ? 'unknown' : (this.purposes[site] ??= purposeOf(sites[site].frames));
    if (purpose !== 'unknown' || this.roles[lock.get(request)] !== Role.Futex)
      return purpose !== 'idle';
    const hint = locks[lock.get(request)].settings?.waitsFor;
    if (hint === 'thread') return false;
    if (hint !== 'mutex') this.doubtful.add(this.classes.ofLock[lock.get(request)]);
    return true;
  }

  private await(actor: Actor, event: number): void {
    this.endWait(actor, event);
    this.sheet.count(actor, this.trace.time.get(event));
    actor.awaits = event;
    this.chains.moved(actor, event);
  }

  private endWait(actor: Actor, event: number): void {
    const { awaits } = actor;
    if (awaits === NONE) return;
    const { trace, sheet } = this;
    sheet.count(actor, trace.time.get(event));
    const retaken = this.chains.retaken(actor, event);
    sheet.time.signalNs -= retaken;
    const ns =
      sheet.cut(trace.time.get(event)) -
      sheet.cut(trace.time.get(awaits)) -
      actor.awaitedLockNs -
      retaken;
    const lock = trace.lock.get(awaits);
    const lockClass = lock === NONE ? IN_JOIN : this.classes.ofLock[lock];
    if (ns > 0) this.ledger.otherWaits.add(lockClass, trace.b.get(awaits), ns, awaits, lock);
    actor.awaits = NONE;
    actor.awaitedLockNs = 0;
    this.chains.moved(actor, event);
  }

  finish(): Waiting {
    const { trace, sheet, ledger } = this;
    const last = Math.min(this.position, trace.length - 1);
    if (last >= 0) this.look(last);
    for (const actor of last < 0 ? [] : this.actors) {
      this.endWait(actor, last);
      sheet.count(actor, trace.time.get(last));
    }
    this.chains.finish(last);
    this.wakers.finish(last);
    this.looks?.hidden.finish();
    const { time } = sheet;
    time.lockNs = 0;
    const doubtful = new Map(
      Array.from(this.doubtful, (lockClass): [number, Doubt] => [lockClass, 'futex']),
    );
    for (const lock of gatesOf(trace)) doubtful.set(this.classes.ofLock[lock], 'gate');
    for (const { lockClass, ns } of ledger.accounts.values())
      time[doubtful.has(lockClass) ? 'signalNs' : 'lockNs'] += ns;
    for (const column of Object.keys(time) as (keyof ThreadTime)[])
      time[column] = Math.max(0, Math.round(time[column]));
    return {
      ledger: ledger.close(),
      time,
      samplesOf: this.looks?.hidden.locks ?? new Map(),
      doubtful,
      preempted: this.preempted,
    };
  }
}
