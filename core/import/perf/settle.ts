/**
 * Some of the kernel's events mean something only after the one before: a futex call's return does
 * not say which futex it was. This goes through them in order, and keeps what is known.
 */
import { CHOICES, Flag, Kind, KINDS, NONE } from '../../trace/schema';
import type { Columns, Draft } from '../../trace/trace';

/** Kinds that no finished trace has. */
export const Provisional = {
  /** The thread leaves its CPU though it could run: a preemption, or a yield. */
  Runnable: 240,
  YieldEnd: 241,
  /** Its operand `b` is the call's result. */
  FutexReturn: 242,
  /** lockdep's `lock_acquire`, which comes before any waiting, and also for what is no lock. */
  Attempt: 243,
  Contended: 244,
  /** The end of the thread's futex wait may be among the events that were lost. */
  Forget: 245,
  /** A futex call that neither waits nor wakes. */
  OtherFutexCall: 246,
} as const;

/** Marks a departure that a switch record tells of, until the trace is compacted. */
export const FROM_RECORD = 0x80;

const DROPPED = 0;
const YIELD = CHOICES.offCpu.indexOf('yield');
const UNSURE = CHOICES.offCpu.indexOf('preempted-or-yielded');

interface ThreadState {
  /** The event with which it left its CPU, or `NONE` while it runs. */
  away: number;
  /** It is known to run, or to be away. */
  seen: boolean;
  yielding: boolean;
  /** The futex that it waits on, and the event with which its futex call of any kind began. */
  futex: number;
  call: number;
  /** Whether the recording has seen a call of its begin or end, so that the next must be whole. */
  hasCalled: boolean;
  hasContended: boolean;
  /** By lock: its open `request`, and the `acquire` events that it holds. */
  requests: Map<number, number>;
  holds: number[];
}

/** What the events turned out to lack. */
export interface Gaps {
  lockdepLacksAcquired: boolean;
  /** Of futex calls and of waits for the kernel's locks: all, and those with only one of their ends. */
  pairs: { all: number; unended: number; unbegun: number };
}

/** `seesYields` says that the source would have told of each `sched_yield`. */
export function settle(trace: Draft, seesYields: boolean): Gaps & { trace: Draft } {
  const { kind } = trace;
  const lockdepLacksAcquired =
    kind.includes(Provisional.Attempt) &&
    !kind.some((k, e) => k === Kind.Acquire && !(trace.flags[e] & Flag.Try));
  const pass = new Pass(
    trace,
    seesYields || (kind.includes(Kind.Yield) && kind.includes(Provisional.YieldEnd)),
  );
  for (let event = 0; event < trace.length; event++) pass.take(event);
  pass.finish();
  return { trace: compacted(trace), lockdepLacksAcquired, pairs: pass.pairs };
}

/** Drops the events of threads that neither touch a lock nor wake its waiter, unless that is all of them. */
export function dropBystanders(trace: Draft): void {
  const { kind, lock, thread, by, locks, threads, length } = trace;
  const takesPart = new Uint8Array(threads.length);
  const contends = new Uint8Array(threads.length);
  for (let event = 0; event < length; event++) {
    if (kind[event] === Kind.Wake && contends[thread[event]]) takesPart[by[event]] = 1;
    if (lock[event] === NONE) continue;
    takesPart[thread[event]] = 1;
    contends[thread[event]] = Number(
      kind[event] === Kind.Request && locks[lock[event]].kind !== 'futex',
    );
  }
  if (!takesPart.includes(1)) return;
  for (let event = 0; event < length; event++)
    if (!(takesPart[thread[event]] && takesPart[by[event]]) && kind[event] !== Kind.Lost)
      kind[event] = DROPPED;
}

class Pass {
  readonly pairs = { all: 0, unended: 0, unbegun: 0 };
  /** How often a kernel lock's wait was told of again, and how often one ended. */
  private readonly contention = { repeats: 0, ends: 0 };
  private readonly threads: ThreadState[];
  /** A thread that only ever gets a CPU is not being recorded, and would seem to keep it for ever. */
  private readonly recorded: Uint8Array;

  constructor(
    private readonly trace: Draft,
    private readonly seesYields: boolean,
  ) {
    const { kind, by, length } = trace;
    this.threads = trace.threads.map(() => ({
      away: NONE,
      seen: false,
      yielding: false,
      futex: NONE,
      call: NONE,
      hasCalled: false,
      hasContended: false,
      requests: new Map(),
      holds: [],
    }));
    this.recorded = new Uint8Array(trace.threads.length);
    for (let event = 0; event < length; event++)
      if (kind[event] !== Kind.Resume) this.recorded[by[event]] = 1;
  }

  take(event: number): void {
    const { kind, lock, thread } = this.trace;
    const state = this.threads[thread[event]];
    switch (kind[event]) {
      case DROPPED:
        return;
      case Provisional.Runnable:
      case Kind.Preempt:
      case Kind.OffCpu:
      case Kind.ThreadEnd:
        return this.leave(event, state);
      case Kind.Resume:
        // Switch records and sched_switch tell of the same switch.
        if (!this.recorded[thread[event]] || (state.seen && state.away === NONE))
          kind[event] = DROPPED;
        break;
      case Kind.Wake:
        return this.wake(event, state);
      case Kind.Lost:
      case Kind.RecordingEnd:
        return;
      case Provisional.Forget:
        kind[event] = state.futex === NONE ? DROPPED : Kind.Abandon;
        lock[event] = state.futex;
        state.futex = state.call = NONE;
        return;
      case Provisional.OtherFutexCall:
        kind[event] = DROPPED;
        this.beginCall(event, state);
        break;
      case Kind.Signal:
        this.beginCall(event, state);
        break;
      case Kind.Yield:
      case Provisional.YieldEnd:
        state.yielding = kind[event] === Kind.Yield;
        if (!state.yielding) kind[event] = DROPPED;
        break;
      default:
        this.takeOnLock(event, state);
    }
    state.away = NONE;
    state.seen = true;
  }

  /** Without any contention_end, each wait would seem to last to the end of the recording. */
  finish(): void {
    const { repeats, ends } = this.contention;
    if (ends === 0 && repeats > 2) this.pairs.unended += repeats;
  }

  /** A wake-up keeps a call stack only if it ends a wait for a lock. */
  private wake(event: number, sleeper: ThreadState): void {
    const { kind, lock, by, b } = this.trace;
    const waker = this.threads[by[event]];
    lock[event] = sleeper.futex;
    waker.away = NONE;
    if (sleeper.futex === NONE && sleeper.requests.size === 0) b[event] = NONE;
    else if (waker.call !== NONE && kind[waker.call] === Kind.Signal && b[waker.call] !== NONE)
      b[event] = b[waker.call];
  }

  private beginCall(event: number, state: ThreadState): void {
    this.pairs.all++;
    if (state.call !== NONE) this.pairs.unended++;
    // The end of the wait before was lost.
    if (state.futex !== NONE) this.trace.kind[state.call] = DROPPED;
    state.futex = NONE;
    state.call = event;
    state.hasCalled = true;
  }

  private leave(event: number, state: ThreadState): void {
    const { kind, a, b, flags } = this.trace;
    // A switch record follows the sched_switch of the same switch, and knows less.
    if (state.away !== NONE && flags[event] & FROM_RECORD && !(flags[state.away] & FROM_RECORD)) {
      kind[event] = DROPPED;
      return;
    }
    state.away = event;
    state.seen = true;
    if (kind[event] !== Provisional.Runnable) return;
    kind[event] = this.seesYields && !state.yielding ? Kind.Preempt : Kind.OffCpu;
    if (kind[event] === Kind.Preempt) return;
    b[event] = a[event];
    a[event] = this.seesYields ? YIELD : UNSURE;
  }

  private takeOnLock(event: number, state: ThreadState): void {
    const { kind, lock, flags, a, b, locks } = this.trace;
    const { requests, holds } = state;
    const request = requests.size > 0 ? (requests.get(lock[event]) ?? NONE) : NONE;
    switch (kind[event]) {
      case Kind.Request:
        a[event] = NONE;
        if (locks[lock[event]].kind === 'futex') {
          this.beginCall(event, state);
          state.futex = lock[event];
        } else if (request !== NONE) {
          // A mutex tells of one wait twice: when it spins, and when it goes to sleep.
          kind[event] = DROPPED;
          this.contention.repeats++;
        } else {
          requests.set(lock[event], event);
          state.hasContended = true;
          this.pairs.all++;
        }
        break;
      case Provisional.FutexReturn:
        if (state.call === NONE && state.hasCalled) this.pairs.unbegun++;
        kind[event] = state.futex === NONE ? DROPPED : Kind.Unblock;
        lock[event] = state.futex;
        b[event] = state.futex = state.call = NONE;
        state.hasCalled = true;
        break;
      case Kind.Unblock:
        this.contention.ends++;
        if (requests.delete(lock[event])) {
          flags[event] = flags[request];
        } else {
          kind[event] = DROPPED;
          if (state.hasContended) this.pairs.unbegun++;
        }
        break;
      case Provisional.Attempt:
        kind[event] = DROPPED;
        requests.set(lock[event], event);
        break;
      case Provisional.Contended:
        kind[event] = DROPPED;
        if (request !== NONE) kind[request] = Kind.Request;
        break;
      case Kind.Acquire:
        if (request !== NONE) {
          flags[event] = flags[request] | (kind[request] === Kind.Request ? Flag.Contended : 0);
          b[event] = b[request];
        }
        if (!requests.delete(lock[event]) && !(flags[event] & Flag.Try)) kind[event] = DROPPED;
        else holds.push(event);
        break;
      case Kind.Release: {
        const index = holds.findLastIndex((acquire) => lock[acquire] === lock[event]);
        requests.delete(lock[event]);
        if (index >= 0) flags[event] = flags[holds.splice(index, 1)[0]] & Flag.Read;
        else
          kind[event] = request !== NONE && kind[request] === Kind.Request ? Kind.Abandon : DROPPED;
        break;
      }
      default:
    }
  }
}

/**
 * Leaves out what was dropped, and numbers threads and locks by their first event. So the result
 * does not depend on the order in which the source had them.
 */
function compacted(trace: Draft): Draft {
  const { time, kind, flags, thread, by, lock, cpu, socket, a, b, meta } = trace;
  const threads = new Renumbering(trace.threads);
  const locks = new Renumbering(trace.locks);
  const [threadInA, threadInB] = (['a', 'b'] as const).map((operand) =>
    Uint8Array.from({ length: 256 }, (_, k) =>
      Number((KINDS[k as Kind] as (typeof KINDS)[Kind] | undefined)?.[operand]?.[1] === 'thread'),
    ),
  );
  const start = time[kind.findIndex((k) => k !== DROPPED)] ?? 0;
  let length = 0;
  for (let event = 0; event < trace.length; event++) {
    if (kind[event] === DROPPED) continue;
    const to = length++;
    time[to] = time[event] - start;
    kind[to] = kind[event];
    flags[to] = flags[event] & ~FROM_RECORD;
    by[to] = threads.of(by[event]);
    thread[to] = threads.of(thread[event]);
    lock[to] = locks.of(lock[event]);
    cpu[to] = cpu[event];
    socket[to] = socket[event];
    a[to] = threadInA[kind[to]] ? threads.of(a[event]) : a[event];
    b[to] = threadInB[kind[to]] ? threads.of(b[event]) : b[event];
  }
  meta.epoch = String(BigInt(meta.epoch) + BigInt(start));
  const columns = Object.entries({
    time,
    kind,
    flags,
    thread,
    by,
    lock,
    cpu,
    socket,
    a,
    b,
    point: trace.point,
  });
  const cut = Object.fromEntries(
    columns.map(([name, column]) => [name, column.subarray(0, length)]),
  );
  return {
    ...trace,
    ...(cut as unknown as Columns),
    length,
    lateness: new Map(),
    threads: threads.kept,
    locks: locks.kept,
  };
}

class Renumbering<Entry> {
  readonly kept: Entry[] = [];
  private readonly numbers: Int32Array;

  constructor(private readonly entries: readonly Entry[]) {
    this.numbers = new Int32Array(entries.length).fill(NONE);
  }

  of(index: number): number {
    if (index === NONE) return NONE;
    if (this.numbers[index] === NONE) this.numbers[index] = this.kept.push(this.entries[index]) - 1;
    return this.numbers[index];
  }
}
