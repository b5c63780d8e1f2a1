/** One forward pass that remembers, of each thread and lock, what a hang or a misuse is told by. */
import { CHOICES, Flag, Kind, NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import type { Stretch } from '../../trace/walk';

/** Enough to reach from a wait back to the taking of the task that waits. */
const RECENT = 32;
const INIT_HELD = CHOICES.misuse.indexOf('init-held');
const WOKEN = CHOICES.outcome.indexOf('woken');
const ONE = CHOICES.wakes.indexOf('one');
const MOST_STREAMS = 64;

/** All numbers are events, or `NONE`. */
class ThreadPast {
  /** The `acquire` events of its open sections, oldest first. */
  holds: number[] = [];
  wait = NONE;
  start = NONE;
  /** Its parent's `create`, or the `fork` that made its process. */
  origin = NONE;
  end = NONE;
  lastFork = NONE;
  /** Since when it has been off its CPU, asleep. */
  asleep = NONE;
  /** By the address of a stream's lock: its latest `stream-lock`. */
  streams?: Map<number, number>;
  private readonly ring = new Int32Array(RECENT).fill(NONE);
  private count = 0;

  /** Its latest calls on locks and conditions, newest first. */
  get recent(): number[] {
    const newestFirst = Array.from(
      this.ring,
      (_, age) => this.ring[(this.count - 1 - age) & (RECENT - 1)],
    );
    return newestFirst.filter((event) => event !== NONE);
  }

  get latest(): number {
    return this.ring[(this.count - 1) & (RECENT - 1)];
  }

  remember(event: number): void {
    this.ring[this.count++ & (RECENT - 1)] = event;
  }
}

export interface SignalPast {
  event: number;
  /** How many threads were waiting. */
  waiters: number;
  /** The signaller's call before. */
  after: number;
}

/** Of a condition variable, semaphore or barrier. */
export interface ConditionPast {
  /** By thread, its open `wait`. */
  waiting: Map<number, number>;
  everWaited: Set<number>;
  /** By thread, its latest `signal`. */
  signallers: Map<number, number>;
  lastSignal?: SignalPast;
  /** How many of those who wait may have been woken already. */
  signalsPending: number;
  /** The latest `wait` that went through, unless a signal has followed. */
  taken: number;
  /** Whether any wait has gone through. */
  passed: boolean;
  /** One went through before any signal: it is a semaphore that serves as a lock. */
  beganOpen: boolean;
}

export class History {
  position = 0;
  readonly threads: ThreadPast[];
  /** By lock: the `acquire` of its open exclusive section, its latest such, and its latest `release`. */
  readonly writer: Int32Array;
  readonly lastWrite: Int32Array;
  readonly lastRelease: Int32Array;
  readonly longestHoldNs: Float32Array;
  /** Locks that one thread takes and another releases, as a semaphore is used. */
  readonly handedOver = new Set<number>();
  readonly conditions = new Map<number, ConditionPast>();
  /** By process and launch, each `create` whose thread has not yet started. */
  private readonly launches = new Map<string, number>();

  /** `before` sees every event that may be a misuse, while the state is still the one before it. */
  constructor(
    readonly trace: Trace,
    private readonly before: (event: number, history: History) => void,
  ) {
    this.threads = trace.threads.map(() => new ThreadPast());
    [this.writer, this.lastWrite, this.lastRelease] = [1, 2, 3].map(() =>
      new Int32Array(trace.locks.length).fill(NONE),
    );
    this.longestHoldNs = new Float32Array(trace.locks.length);
  }

  /** Takes those of a stretch's events that lie between where it is and `limit`. */
  advance(stretch: Stretch, limit = stretch.end): void {
    const { events, pairs, end } = stretch;
    const { time, lock, thread } = stretch.values();
    const { threads, longestHoldNs, lastWrite, lastRelease } = this;
    const count = events.length - (end - limit);
    for (let i = events.length - (end - this.position); i < count; i++) {
      if (pairs[i] === 0) this.apply(events[i]);
      if (pairs[i] <= 0) continue;
      const heldNs = time[i + pairs[i]] - time[i];
      if (heldNs > longestHoldNs[lock[i]]) longestHoldNs[lock[i]] = heldNs;
      const past = threads[thread[i]];
      past.remember((lastWrite[lock[i]] = events[i]));
      past.remember((lastRelease[lock[i]] = events[i] + pairs[i]));
    }
    this.position = limit;
  }

  private apply(event: number): void {
    const { kind, flags, thread } = this.trace;
    const past = this.threads[thread.get(event)];
    if (flags.get(event) & Flag.Recursive) return;
    if (kind.get(event) === Kind.Acquire) this.acquire(event, past);
    else if (kind.get(event) === Kind.Release) this.release(event, past);
    else this.applyOther(event, past);
  }

  /** The `acquire` events of the lock's open sections. */
  sectionsOf(lock: number): number[] {
    if (lock === NONE) return [];
    if (this.writer[lock] !== NONE) return [this.writer[lock]];
    // A writer excludes all, so any section before its own has only lost its release.
    return this.threads.flatMap(({ holds }) =>
      holds.filter(
        (acquire) => this.trace.lock.get(acquire) === lock && acquire > this.lastWrite[lock],
      ),
    );
  }

  private acquire(event: number, past: ThreadPast): void {
    const lock = this.trace.lock.get(event);
    if (this.writer[lock] !== NONE) {
      this.before(event, this);
      this.dropWriter(lock);
    }
    if (!(this.trace.flags.get(event) & Flag.Read))
      this.writer[lock] = this.lastWrite[lock] = event;
    past.holds.push(event);
    past.wait = NONE;
    past.remember(event);
  }

  private release(event: number, past: ThreadPast): void {
    const { lock: locks, thread, time, flags } = this.trace;
    const lock = locks.get(event);
    const { holds } = past;
    let index = holds.length - 1;
    while (index >= 0 && locks.get(holds[index]) !== lock) index--;
    if (index >= 0) {
      const heldNs = time.get(event) - time.get(holds[index]);
      if (heldNs > this.longestHoldNs[lock]) this.longestHoldNs[lock] = heldNs;
      if (this.writer[lock] === holds[index]) this.writer[lock] = NONE;
      if (index === holds.length - 1) holds.pop();
      else holds.splice(index, 1);
    } else {
      this.before(event, this);
      // glibc takes any unlock of an rwlock that is not its writer's for a reader's.
      const [acquire] =
        flags.get(event) & Flag.Read && this.writer[lock] !== NONE ? [] : this.sectionsOf(lock);
      if (acquire !== undefined) {
        this.handedOver.add(lock);
        const other = this.threads[thread.get(acquire)];
        other.holds = other.holds.filter((held) => held !== acquire);
        this.writer[lock] = NONE;
      }
    }
    this.lastRelease[lock] = event;
    past.remember(event);
  }

  private dropWriter(lock: number): void {
    const acquire = this.writer[lock];
    if (acquire === NONE) return;
    const past = this.threads[this.trace.thread.get(acquire)];
    past.holds = past.holds.filter((held) => held !== acquire);
    this.writer[lock] = NONE;
  }

  private forget(lock: number): void {
    if (lock === NONE) return;
    this.dropWriter(lock);
    this.conditions.delete(lock);
  }

  private applyOther(event: number, past: ThreadPast): void {
    const { kind, lock, a, thread, threads } = this.trace;
    switch (kind.get(event)) {
      case Kind.Request:
      case Kind.Join:
        past.wait = event;
        return;
      case Kind.Enqueue:
        if (past.wait === NONE) past.wait = event;
        return;
      case Kind.Abandon:
      case Kind.Unblock:
        past.wait = NONE;
        return;
      case Kind.Wait:
        return this.beginWait(event, past);
      case Kind.WaitEnd:
        return this.endWait(event, past);
      case Kind.Signal:
        return this.signal(event, past);
      case Kind.OffCpu:
        past.asleep = event;
        return;
      case Kind.Resume:
        past.asleep = NONE;
        return;
      case Kind.ThreadStart: {
        past.start = event;
        const isForked =
          a.get(event) !== NONE && threads[a.get(event)].pid !== threads[thread.get(event)].pid;
        if (isForked) past.origin = this.threads[a.get(event)].lastFork;
        return;
      }
      case Kind.Create:
      case Kind.Created: {
        const key = `${threads[thread.get(event)].pid} ${a.get(event)}`;
        if (kind.get(event) === Kind.Create) return void this.launches.set(key, event);
        past.origin = this.launches.get(key) ?? NONE;
        return void this.launches.delete(key);
      }
      case Kind.Fork:
        past.lastFork = event;
        return;
      case Kind.StreamLock:
        if ((past.streams ??= new Map()).size >= MOST_STREAMS) past.streams.clear();
        return void past.streams.set(a.get(event), event);
      case Kind.ThreadEnd:
        past.end = event;
        return;
      case Kind.Destroy:
        return this.forget(lock.get(event));
      case Kind.Misuse:
        this.before(event, this);
        return a.get(event) === INIT_HELD ? this.forget(lock.get(event)) : undefined;
      case Kind.LockError:
      case Kind.UnlockError:
      case Kind.WaitError:
      case Kind.DestroyError:
        return this.before(event, this);
      default:
    }
  }

  private conditionAt(event: number): ConditionPast {
    const lock = this.trace.lock.get(event);
    let condition = this.conditions.get(lock);
    if (!condition) {
      condition = {
        waiting: new Map(),
        everWaited: new Set(),
        signallers: new Map(),
        signalsPending: 0,
        taken: NONE,
        passed: false,
        beganOpen: false,
      };
      this.conditions.set(lock, condition);
    }
    return condition;
  }

  private beginWait(event: number, past: ThreadPast): void {
    const thread = this.trace.thread.get(event);
    const { waiting, everWaited } = this.conditionAt(event);
    if (waiting.size > 0) this.before(event, this);
    waiting.set(thread, event);
    everWaited.add(thread);
    past.wait = event;
    past.remember(event);
  }

  private endWait(event: number, past: ThreadPast): void {
    const { lock, thread, a } = this.trace;
    if (lock.get(event) === NONE) this.before(event, this);
    past.wait = NONE;
    const condition = this.conditions.get(lock.get(event));
    const wait = condition?.waiting.get(thread.get(event));
    if (!condition || wait === undefined) return;
    condition.waiting.delete(thread.get(event));
    condition.signalsPending = Math.max(0, condition.signalsPending - 1);
    if (a.get(event) !== WOKEN) return;
    condition.taken = wait;
    condition.passed = true;
    condition.beganOpen ||= !condition.lastSignal;
  }

  private signal(event: number, past: ThreadPast): void {
    const condition = this.conditionAt(event);
    condition.lastSignal = { event, waiters: condition.waiting.size, after: past.latest };
    const wakes = this.trace.a.get(event) === ONE ? condition.signalsPending + 1 : Infinity;
    condition.signalsPending = Math.min(wakes, condition.waiting.size);
    condition.taken = NONE;
    // A thread that posts in the middle of its own wait is in a signal handler.
    if (!condition.waiting.has(this.trace.thread.get(event)))
      condition.signallers.set(this.trace.thread.get(event), event);
    past.remember(event);
  }
}
