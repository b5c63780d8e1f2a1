/**
 * Follows who waits for which lock and who is away from a CPU, at the level of the OS and of the
 * hypervisor alike. It finds the times at which a free lock lay idle, because the thread that took
 * it next was preempted or not yet awake.
 */
import { appendTo } from '../groups';
import { choice } from '../replay/step';
import type { Case } from '../protocol/virtual';
import { indexedPass, type Walk } from '../trace/walk';
import { isWaitsOnly, kindCounts } from '../trace/lock-index';
import { Flag, isOfHypervisor, isTransfer, Kind, NONE } from '../trace/schema';
import { durationOf, type Trace } from '../trace/trace';
import { vcpuLogOf, vcpuOf } from './vcpu-log';
import { stallClockOf } from './stalls';
import { costBetween, WaitingClocks, type Presence, type Reading } from './waiting-clocks';

export interface IdleLock {
  case: 'waiter' | 'wakeup';
  /** The vCPU that was away, or `NONE` where the OS is to blame. */
  vcpu: number;
  thread: number;
  lock: number;
  /** Events: the wait's start, the moment from which the lock lay idle, and the thread's return. */
  request: number;
  event: number;
  end: number;
  from: Reading;
  to: Reading;
  inferred: boolean;
}

interface Absences {
  /** Those that a vCPU's absence caused, in the order of their ends. The OS's are summed up. */
  byVcpus: IdleLock[];
  byOs: Delays<IdleLock>[];
  /** By lock, in a trace with vCPUs: a reading wherever the rate of one of its sums changes. */
  readings: Map<number, Reading[]>;
}

/** `unsure` is a preemption or a yield. */
type Away =
  'no' | 'asleep' | 'yielded' | 'unsure' | 'preempted' | 'vcpu-preempted' | 'vcpu-yielded';

const PRESENCE: Readonly<Record<Away, Presence>> = {
  no: 'running',
  asleep: 'resting',
  preempted: 'preempted',
  'vcpu-preempted': 'preempted',
  'vcpu-yielded': 'resting',
  yielded: 'resting',
  unsure: 'preempted',
};
const OFF_CPU = { sleep: 'asleep', yield: 'yielded', 'preempted-or-yielded': 'unsure' } as const;
/** Whoever runs may take these, so they are never kept for a waiter. */
const FREE_FOR_ALL: ReadonlySet<string> = new Set(['tas', 'ttas', 'spinlock']);

const LEAST_NS: Partial<Record<Case, number>> = { waiter: 50e3, wakeup: 200e3 };

interface Mark {
  event: number;
  reading: Reading;
}

class Waiter {
  away: Away = 'no';
  lock = NONE;
  request = NONE;
  left?: Mark;
  parked = false;
  woken?: Mark;
  /** They count only if it is the next to take the lock, which `idleSince` tells. */
  suspected: IdleLock[] = [];
  idleSince?: Mark;
}

export const absencesPass = indexedPass('absences', (trace): Walk<Absences> => {
  const counts = kindCounts(trace);
  const watch = new Watch(trace);
  const departures = counts[Kind.Preempt] + counts[Kind.OffCpu] + counts[Kind.Park];
  const hasAny =
    counts[Kind.Request] + counts[Kind.Enqueue] > 0 && (departures > 0 || !!vcpuLogOf(trace));
  return {
    take({ ordinary }) {
      for (let i = 0; hasAny && i < ordinary.length; i++) watch.take(ordinary[i]);
    },
    finish: () => watch.finish(),
  };
});

export const absencesOf = absencesPass.of;

/** Whether an absence is longer than an ordinary context switch or wake-up, and costs something. */
export function isDelay(kind: Case, awayNs: number, lostNs: number): boolean {
  return lostNs > 0 && awayNs >= (LEAST_NS[kind] ?? 0);
}

/** Delays of one sort on one lock. */
export interface Delays<One> {
  worst: One;
  worstNs: number;
  count: number;
  lostNs: number;
  inferred: boolean;
}

export function addDelay<One extends { lock: number; case: Case; inferred: boolean }>(
  groups: Map<string, Delays<One>>,
  one: One,
  lostNs: number,
): void {
  const key = `${one.lock} ${one.case}`;
  const group = groups.get(key) ?? { worst: one, worstNs: 0, count: 0, lostNs: 0, inferred: false };
  groups.set(key, group);
  if (lostNs > group.worstNs) [group.worst, group.worstNs] = [one, lostNs];
  group.count++;
  group.lostNs += lostNs;
  group.inferred ||= one.inferred;
}

class Watch {
  private readonly byVcpus: IdleLock[] = [];
  private readonly byOs = new Map<string, Delays<IdleLock>>();
  private readonly readings = new Map<number, Reading[]>();
  private readonly clocks: WaitingClocks;
  private readonly threads: Waiter[];
  private readonly holders: Int32Array;
  /** The locks that are free though threads wait for them. */
  private readonly idle = new Map<number, Mark>();
  private readonly isVirtual: boolean;

  constructor(private readonly trace: Trace) {
    this.clocks = new WaitingClocks(trace.locks.length);
    this.threads = trace.threads.map(() => new Waiter());
    this.holders = new Int32Array(trace.locks.length);
    this.isVirtual = vcpuLogOf(trace) !== undefined;
  }

  take(event: number): void {
    const { trace } = this;
    const kind = trace.kind.get(event);
    const thread = this.threads[trace.thread.get(event)];
    switch (kind) {
      case Kind.Preempt:
        return this.leave(thread, event, 'preempted');
      case Kind.OffCpu:
        return this.leave(thread, event, OFF_CPU[choice('offCpu', trace.a.get(event)) ?? 'sleep']);
      case Kind.VcpuPreempt:
        return this.leave(thread, event, 'vcpu-preempted');
      case Kind.VcpuYield:
        return this.leave(thread, event, 'vcpu-yielded');
      case Kind.VcpuHalt:
        return this.leave(thread, event, 'asleep');
      case Kind.Park:
        thread.parked = true;
        thread.woken = undefined;
        return this.leave(thread, event, 'asleep');
    }
    if (isTransfer(kind) || (isOfHypervisor(kind) && kind !== Kind.VcpuResume)) return;
    const actor = this.threads[trace.by.get(event)];
    if (actor.away !== 'no') this.comeBack(actor, event);
    if (kind === Kind.Wake && actor !== thread) thread.woken = this.mark(thread.lock, event);
    else if (!(trace.flags.get(event) & Flag.Recursive)) this.takeOnLock(thread, actor, event);
  }

  finish(): Absences {
    const end = durationOf(this.trace);
    for (const [lock, readings] of this.readings) readings.push(this.clocks.read(lock, end));
    return { byVcpus: this.byVcpus, byOs: [...this.byOs.values()], readings: this.readings };
  }

  private confirm(idle: IdleLock): void {
    if (idle.vcpu !== NONE) return void this.byVcpus.push(idle);
    const { lostNs } = costBetween(idle.case, idle.from, idle.to);
    if (isDelay(idle.case, idle.to.time - idle.from.time, lostNs))
      addDelay(this.byOs, idle, lostNs);
  }

  private takeOnLock(thread: Waiter, actor: Waiter, event: number): void {
    const { holders, idle } = this;
    const lock = this.trace.lock.get(event);
    switch (this.trace.kind.get(event)) {
      case Kind.Request:
        return this.await(thread, event, lock);
      case Kind.Enqueue:
        return thread.lock === NONE ? this.await(thread, event, lock) : undefined;
      case Kind.Abandon:
      case Kind.Unblock:
      case Kind.ThreadEnd:
        return this.await(thread, event, NONE);
      case Kind.Acquire:
        holders[lock] = this.trace.flags.get(event) & Flag.Read ? holders[lock] + 1 : 1;
        if (idle.size > 0) this.endIdling(actor, lock);
        return thread.lock === lock ? this.await(thread, event, NONE) : undefined;
      case Kind.Release:
        if (holders[lock] > 0) holders[lock]--;
        return this.noteIdling(lock, event);
    }
  }

  private mark(lock: number, event: number): Mark | undefined {
    if (lock === NONE) return undefined;
    return { event, reading: this.clocks.read(lock, this.trace.time.get(event)) };
  }

  private count({ lock, away }: Waiter, waiters: 1 | -1, event: number): void {
    if (lock === NONE) return;
    const time = this.trace.time.get(event);
    this.clocks.change(lock, PRESENCE[away], waiters, time);
    if (this.isVirtual) appendTo(this.readings, lock, this.clocks.read(lock, time));
  }

  private await(thread: Waiter, event: number, lock: number): void {
    const before = thread.lock;
    this.count(thread, -1, event);
    if (before !== NONE && this.clocks.waited.count(before) === 0) this.idle.delete(before);
    thread.lock = lock;
    thread.request = event;
    thread.parked = false;
    thread.left = thread.woken = thread.idleSince = undefined;
    this.count(thread, 1, event);
  }

  private noteIdling(lock: number, event: number): void {
    if (this.holders[lock] > 0 || this.clocks.waited.count(lock) === 0) return;
    const mark = this.idle.get(lock) ?? this.mark(lock, event);
    if (mark) this.idle.set(lock, mark);
  }

  private endIdling(taker: Waiter, lock: number): void {
    if (taker.idleSince && taker.idleSince === this.idle.get(lock)) {
      for (const suspect of taker.suspected) this.confirm(suspect);
      taker.idleSince = undefined;
    }
    this.idle.delete(lock);
  }

  private leave(thread: Waiter, event: number, away: Away): void {
    if (thread.away !== 'no') return;
    this.count(thread, -1, event);
    thread.away = away;
    this.count(thread, 1, event);
    thread.left = this.mark(thread.lock, event);
    if (thread.lock !== NONE) this.noteIdling(thread.lock, event);
  }

  private comeBack(thread: Waiter, event: number): void {
    const idleSince = this.idle.get(thread.lock);
    const suspect = idleSince && this.suspect(thread, idleSince, event);
    if (suspect && isWaitsOnly(this.trace, thread.lock)) {
      // Nothing is known of its holders, but a thread that has been woken could go on.
      if (suspect.case === 'wakeup' && thread.woken) this.confirm(suspect);
    } else if (suspect) {
      if (thread.idleSince !== idleSince) thread.suspected = [];
      thread.idleSince = idleSince;
      thread.suspected.push(suspect);
    }
    this.count(thread, -1, event);
    thread.away = 'no';
    this.count(thread, 1, event);
  }

  private suspect(thread: Waiter, idleSince: Mark, end: number): IdleLock | undefined {
    const { trace } = this;
    const { away, left, woken, lock, request } = thread;
    if (!left || FREE_FOR_ALL.has(trace.locks[lock].kind)) return undefined;
    // One that yields, or parks until a timeout as for a ban, has chosen to stay away.
    if (away === 'yielded' || away === 'unsure' || (away === 'asleep' && thread.parked && !woken))
      return undefined;
    const { event, reading: from } = [left, idleSince, woken ?? left].reduce((x, y) =>
      y.event > x.event ? y : x,
    );
    const to = this.clocks.read(lock, trace.time.get(end));
    // A preempted waiter does harm only if others could have gone on.
    if (away === 'asleep' ? to.time === from.time : to.able === from.able) return undefined;
    if (stallClockOf(trace)?.(trace.by.get(end), from.time, to.time)) return undefined;
    return {
      case: away === 'asleep' ? 'wakeup' : 'waiter',
      vcpu: away === 'preempted' ? NONE : this.absentVcpu(end, from.time),
      thread: trace.by.get(end),
      lock,
      request,
      event,
      end,
      from,
      to,
      inferred: (trace.flags.get(left.event) & Flag.Inferred) !== 0,
    };
  }

  /** The vCPU on which a thread comes back, if that was descheduled for most of the time. */
  private absentVcpu(end: number, from: number): number {
    const { trace } = this;
    const vcpu = trace.kind.get(end) === Kind.VcpuResume ? vcpuOf(trace, end) : trace.cpu.get(end);
    const history = vcpuLogOf(trace)?.vcpus.get(vcpu);
    const to = trace.time.get(end);
    return history && history.ranBy(to) - history.ranBy(from) <= (to - from) / 2 ? vcpu : NONE;
  }
}
