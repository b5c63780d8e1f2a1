/**
 * Charges the waiting for locks whose sections the source cannot see. The thread that wakes a
 * futex's waiters is the one that held it, and its call stack is that of its unlock.
 */
import { CHOICES, Kind, NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import type { Actor, TimeSheet } from './actors';
import { charge, Doing, type Ledger } from './ledger';

const RETRY = CHOICES.outcome.indexOf('retry');

interface Sleeper {
  actor: Actor;
  request: number;
  /** Up to when its waiting is charged, and the site of the waker that was charged last. */
  paid: number;
  waker?: number;
}

export class Wakers {
  private readonly sleepers = new Map<number, Sleeper[]>();
  /** Each thread's latest wait. Until its end, the thread did not hold that lock. */
  private readonly slept = new Map<Actor, { lock: number; until: number }>();

  constructor(
    private readonly trace: Trace,
    private readonly classOf: Int32Array,
    private readonly ledger: Ledger,
    private readonly sheet: TimeSheet,
  ) {}

  sleep(actor: Actor, request: number): void {
    const { lock, time } = this.trace;
    this.end(actor, lock.get(request), request);
    this.sheet.count(actor, time.get(request));
    const sleepers = this.sleepers.get(lock.get(request)) ?? [];
    this.sleepers.set(lock.get(request), sleepers);
    sleepers.push({ actor, request, paid: this.sheet.cut(time.get(request)) });
    actor.sleeps++;
  }

  wake(waker: Actor, signal: number): void {
    const { trace, ledger } = this;
    const lock = trace.lock.get(signal);
    const now = this.sheet.cut(trace.time.get(signal));
    const slept = this.slept.get(waker);
    for (const sleeper of this.sleepers.get(lock) ?? []) {
      const { request } = sleeper;
      const link = ledger.link(null, this.classOf[lock], trace.b.get(signal));
      const paid = Math.max(sleeper.paid, slept?.lock === lock ? slept.until : 0);
      if (paid > sleeper.paid)
        charge(ledger.entry(link, Doing.Unheld), paid - sleeper.paid, request, lock, NONE);
      const spent = waker.spent(paid, now);
      const known = spent.reduce((sum, ns) => sum + ns, 0);
      (known > 0 ? spent : [1]).forEach((ns, doing) => {
        if (ns === 0 || now === paid) return;
        const entry = ledger.entry(link, doing as Doing);
        const part = ((now - paid) * ns) / (known || 1);
        charge(entry, part, request, lock, waker.thread);
        const seen = waker.seen.at(doing);
        if (seen && seen.time >= paid) entry.account.addSample(seen.pose, part);
      });
      sleeper.paid = now;
      sleeper.waker = trace.b.get(signal);
    }
  }

  end(actor: Actor, lock: number, event: number): void {
    const { trace, ledger } = this;
    const sleepers = this.sleepers.get(lock) ?? [];
    const index = sleepers.findIndex((sleeper) => sleeper.actor === actor);
    if (index < 0) return;
    const [{ request, paid, waker }] = sleepers.splice(index, 1);
    if (sleepers.length === 0) this.sleepers.delete(lock);
    this.sheet.count(actor, trace.time.get(event));
    actor.sleeps--;
    const [from, now] = [request, event].map((one) => this.sheet.cut(trace.time.get(one)));
    this.slept.set(actor, { lock, until: now });
    const hasEnded = trace.kind.get(event) === Kind.Unblock;
    const wasFree = hasEnded && (waker !== undefined || trace.a.get(event) === RETRY);
    const link = ledger.link(null, this.classOf[lock], wasFree ? (waker ?? NONE) : NONE);
    const entry = ledger.entry(link, wasFree ? Doing.Unheld : Doing.Unknown);
    charge(entry, now - paid, request, lock, NONE);
    ledger.course.add(from, now, 1);
    if (now > from)
      ledger.lockWaits.add(link.lockClass, trace.b.get(request), now - from, request, lock);
  }

  finish(last: number): void {
    for (const [lock, sleepers] of [...this.sleepers])
      for (const { actor } of [...sleepers]) this.end(actor, lock, last);
  }
}
