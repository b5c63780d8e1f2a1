/**
 * Timestamps do not give the order of events. A thread can be preempted between its atomic swap
 * and its event, and an unfenced clock can stamp an acquisition before the release that allowed
 * it. So an event that names a cause which has not been seen yet pulls that cause in front of it,
 * together with all that the cause's own thread did before.
 *
 * Where no cause is found the order stays as stamped, and `check` reports what is wrong.
 */
import { EndlessQueues } from './endless-queues';
import { Rows, type Columns } from './rows';
import { CHOICES, Flag, isOfHypervisor, isTransfer, Kind, NONE } from './schema';

interface OrderContext {
  threads: number;
  locks: number;
  ordoBoundaryNs: number;
  /** What each lock's sequence number is before its first acquisition, or `NONE` if unknown. */
  seqAtStart: number;
  /** Whether threads may have joined a queue before the trace began. */
  beginsLate: boolean;
}

/**
 * How early an unfenced clock may read, on top of the Ordo boundary. Sections that overlap by more
 * really did overlap, and no reordering may hide that.
 */
const CLOCK_SLACK_NS = 10_000;
/** A late queue event is among its thread's next few. */
const QUEUE_LOOKAHEAD = 16;
/** Bounds the search for a cause in time, and the length of a chain of causes. */
const TIME_LOOKAHEAD = 256;
const MAX_DEPTH = 512;
/** While a thread is preempted between its swap and its event, the others go on. */
const QUEUE_HORIZON = 1 << 20;
const STEP = 1 << 14;
const PLACED = -2;

/** What the order must know of the whole trace beforehand. */
export interface QueueFacts {
  hasQueues: boolean;
  /** The locks whose queue is ever said to be empty. */
  emptied: Set<number>;
}

export function queueFacts({ kind, lock }: Columns): QueueFacts {
  const emptied = new Set<number>();
  for (let at = -1; (at = kind.indexOf(Kind.QueueEmpty, at + 1)) >= 0;) emptied.add(lock[at]);
  return { hasQueues: kind.includes(Kind.Enqueue) || kind.includes(Kind.Job), emptied };
}

/** Takes the events in replay order. */
export interface OrderedSink {
  add(columns: Columns, start: number, end: number): void;
  /** One that goes before an event with an earlier stamp, and so takes that one's time. */
  addEarly(columns: Columns, event: number, time: number): void;
}

/** Whether sequence number `x` comes before `y`. They wrap at 2^31. */
export function seqBefore(x: number, y: number): boolean {
  return (x - y) << 1 < 0;
}

/** The kernel or the simulator stamps these from outside, so they are no part of the thread's program order. */
const FROM_KERNEL = Uint8Array.from({ length: 256 }, (_, kind) =>
  Number((kind >= Kind.Preempt && kind <= Kind.Resume) || isOfHypervisor(kind) || isTransfer(kind)),
);

/** Takes events in the order of time, and passes them on. It holds a window of them, and no more. */
export class CauseOrder {
  private readonly window = new Rows();
  private columns = this.window.columns;
  /** For each event, the next one that its thread executed; `PLACED` once it has its place. */
  private next = new Int32Array(0);
  /** For each thread, its first event without a place. */
  private readonly pending: Int32Array;
  private readonly busy: Uint8Array;
  /** For each thread, who executes its code, and how many jobs it has appended. */
  private readonly executor: Int32Array;
  private readonly jobs: Int32Array;
  /** For each lock, as of the events placed so far. */
  private readonly tail: Int32Array;
  private readonly holder: Int32Array;
  private readonly readers: Int32Array;
  private readonly seq: Int32Array;
  /** For each lock, whether its queue is ever said to be empty. */
  private readonly empties: Uint8Array;
  private readonly endless: EndlessQueues;
  private readonly slackNs: number;
  private readonly beginsLate: boolean;
  /** How many events beyond the cursor a cause may lie. */
  private readonly horizon: number;
  private readonly step: number;
  /** The earliest event without a place, and the first that the sink has not had. */
  private cursor = 0;
  private unsent = 0;

  /** The window moves on `step` events at a time. The order is the same for any. */
  constructor(
    context: OrderContext,
    queues: QueueFacts,
    private readonly sink: OrderedSink,
    step?: number,
  ) {
    this.horizon = queues.hasQueues ? QUEUE_HORIZON : TIME_LOOKAHEAD;
    this.step = step ?? Math.max(STEP, this.horizon / 2);
    this.pending = new Int32Array(context.threads);
    this.busy = new Uint8Array(context.threads);
    this.executor = Int32Array.from({ length: context.threads }, (_, thread) => thread);
    this.jobs = new Int32Array(context.threads);
    this.tail = new Int32Array(context.locks).fill(NONE);
    this.holder = new Int32Array(context.locks).fill(NONE);
    this.readers = new Int32Array(context.locks);
    this.seq = new Int32Array(context.locks).fill(context.seqAtStart);
    this.slackNs = CLOCK_SLACK_NS + context.ordoBoundaryNs;
    this.beginsLate = context.beginsLate;
    this.empties = new Uint8Array(context.locks);
    for (const lock of queues.emptied) this.empties[lock] = 1;
    const { pending, tail } = this;
    const view = { pending, tail, columns: () => this.columns, after: this.after.bind(this) };
    this.endless = new EndlessQueues(view, this.slackNs);
  }

  /** `order` lists events of `columns` by time. None may be earlier than one that came before. */
  add(columns: Columns, order: Uint32Array): void {
    const { window, horizon, step } = this;
    for (let at = 0; at < order.length;) {
      const end = at + horizon + step - window.length;
      window.gather(columns, order.subarray(at, end));
      at = end;
      if (window.length === horizon + step) this.placeUpTo(step);
    }
  }

  finish(): void {
    this.placeUpTo(this.window.length);
  }

  private placeUpTo(end: number): void {
    this.link();
    const { next, window } = this;
    while ((this.cursor = this.placeInTurn(end)) < end) {
      if (next[this.cursor] !== PLACED) this.place(this.cursor, 0);
      else this.send(this.cursor + 1);
      this.cursor++;
    }
    this.send(0);
    next.copyWithin(0, end, window.length).fill(NONE, window.length - end);
    window.dropFirst(end);
    this.endless.moveOn(end);
    this.cursor = 0;
  }

  /** The common case: exclusive sections that follow each other. Returns the first other event. */
  private placeInTurn(end: number): number {
    const { kind, flags, lock, thread, by, a } = this.columns;
    const { next, pending, holder, readers, seq } = this;
    let event = this.cursor;
    for (; event < end && next[event] !== PLACED; event++) {
      const target = lock[event];
      if (flags[event] & (Flag.Read | Flag.Recursive)) break;
      if (kind[event] === Kind.Release) {
        holder[target] = NONE;
      } else {
        if (kind[event] !== Kind.Acquire || holder[target] !== NONE || readers[target] > 0) break;
        if (a[event] !== ((seq[target] + 1) & 0x7fffffff)) break;
        holder[target] = thread[event];
        seq[target] = a[event];
      }
      pending[by[event]] = next[event];
      next[event] = PLACED;
    }
    return event;
  }

  private link(): void {
    const { length } = this.window;
    const { kind, by } = (this.columns = this.window.columns);
    if (this.next.length < length) this.next = new Int32Array(length);
    const { next, pending } = this;
    pending.fill(NONE);
    for (let event = length - 1; event >= 0; event--) {
      if (next[event] === PLACED || FROM_KERNEL[kind[event]]) continue;
      next[event] = pending[by[event]];
      pending[by[event]] = event;
    }
  }

  /** Passes on the events before the cursor, and goes on from `resume`. */
  private send(resume: number): void {
    if (this.unsent < this.cursor) this.sink.add(this.columns, this.unsent, this.cursor);
    this.unsent = resume;
  }

  /** The next event of a thread, or its first for `NONE`, unless that lies beyond the horizon. */
  private after(event: number, thread: number): number {
    const next = event === NONE ? this.pending[thread] : this.next[event];
    return next < this.cursor + this.horizon ? next : NONE;
  }

  private place(event: number, depth: number): void {
    const { by, time } = this.columns;
    const actor = by[event];
    for (let cause = this.causeOf(event); cause !== NONE && depth < MAX_DEPTH;) {
      const other = by[cause];
      if (other === actor || this.busy[other]) break;
      this.send(this.cursor);
      this.busy[actor] = 1;
      while (this.next[cause] !== PLACED) this.place(this.pending[other], depth + 1);
      this.busy[actor] = 0;
      cause = this.causeOf(event);
    }
    if (this.pending[actor] === event) this.pending[actor] = this.next[event];
    this.apply(event);
    this.next[event] = PLACED;
    if (depth === 0) return;
    if (time[event] > time[this.cursor]) this.sink.addEarly(this.columns, event, time[this.cursor]);
    else this.sink.add(this.columns, event, event + 1);
  }

  /** An event without a place that must come before this one. */
  private causeOf(event: number): number {
    const { kind, lock, a, flags } = this.columns;
    if (kind[event] === Kind.Acquire) {
      if (flags[event] & Flag.Recursive) return NONE;
      const target = lock[event];
      const isFree = this.holder[target] === NONE;
      if (flags[event] & Flag.Read)
        return isFree || this.seq[target] === NONE ? NONE : this.earlierSection(event);
      if (a[event] === NONE) return NONE;
      const isNext = a[event] === ((this.seq[target] + 1) & 0x7fffffff);
      return isFree && isNext && this.readers[target] === 0 ? NONE : this.earlierSection(event);
    }
    if (kind[event] === Kind.Job) return this.earlierJob(event);
    if (kind[event] !== Kind.Enqueue) return NONE;
    const earlier = this.empties[lock[event]] ? NONE : this.endless.earlierThan(event);
    const tail = this.tail[lock[event]];
    if (earlier !== NONE || a[event] === tail) return earlier;
    return a[event] === NONE
      ? this.upcoming(tail, Kind.QueueEmpty, lock[event])
      : this.upcoming(a[event], Kind.Enqueue, lock[event]);
  }

  /** A job queue never empties, so a thread alone does not tell which of its jobs is meant. */
  private earlierJob(job: number): number {
    const { lock, a: after, b: number } = this.columns;
    const isMissing = after[job] !== NONE && this.jobs[after[job]] + 1 === number[job];
    return isMissing ? this.upcoming(after[job], Kind.Job, lock[job]) : NONE;
  }

  /** An end or a start of a section that precedes this acquisition, but was stamped just after. */
  private earlierSection(acquire: number): number {
    const { kind, lock, a, by, thread, flags, time } = this.columns;
    const target = lock[acquire];
    const exclusive = !(flags[acquire] & Flag.Read);
    const end = Math.min(this.window.length, this.cursor + TIME_LOOKAHEAD);
    for (let event = this.cursor; event < end; event++) {
      if (time[event] > time[acquire] + this.slackNs) break;
      if (lock[event] !== target || this.next[event] === PLACED || by[event] === by[acquire])
        continue;
      const shared = flags[event] & Flag.Read;
      if (kind[event] === Kind.Release) {
        if (
          shared
            ? exclusive && this.readers[target] > 0 && this.isReading(event)
            : thread[event] === this.holder[target]
        )
          return event;
      } else if (kind[event] === Kind.Acquire && exclusive && !shared && a[event] !== NONE) {
        const last = this.seq[target];
        // A number that has been used is that of a lock which was restored from a copy.
        if (seqBefore(a[event], a[acquire]) && (last === NONE || seqBefore(last, a[event])))
          return event;
      }
    }
    return NONE;
  }

  /** Whether the section that this read release ends has begun among the placed events. */
  private isReading(release: number): boolean {
    const { kind, lock, by } = this.columns;
    for (let event = this.pending[by[release]]; event !== release; event = this.next[event]) {
      if (kind[event] === Kind.Acquire && lock[event] === lock[release]) return false;
    }
    return true;
  }

  private upcoming(thread: number, wanted: Kind, target: number): number {
    const { kind, lock, time } = this.columns;
    const mayHaveJoined = this.beginsLate && wanted === Kind.Enqueue && this.tail[target] === NONE;
    let event = this.after(NONE, this.executor[thread]);
    for (let step = 0; step < QUEUE_LOOKAHEAD && event !== NONE; step++) {
      if (lock[event] === target && this.columns.thread[event] === thread) {
        if (kind[event] === wanted) return event;
        if (kind[event] === Kind.Enqueue) break;
        // It goes on with a turn that it had, so the node that is meant is not its next one.
        if (mayHaveJoined && kind[event] <= Kind.Release && time[event] > time[this.cursor]) break;
      }
      event = this.after(event, thread);
    }
    return NONE;
  }

  private apply(event: number): void {
    const { kind, lock, a, b, by, thread, flags } = this.columns;
    const target = lock[event];
    switch (kind[event]) {
      case Kind.Acquire:
        if (flags[event] & Flag.Recursive) break;
        if (flags[event] & Flag.Read) {
          this.readers[target]++;
        } else {
          this.holder[target] = thread[event];
          this.seq[target] = a[event];
        }
        break;
      case Kind.Release:
        if (flags[event] & Flag.Recursive) break;
        if (!(flags[event] & Flag.Read)) this.holder[target] = NONE;
        else if (this.readers[target] > 0) this.readers[target]--;
        break;
      case Kind.Enqueue:
        this.tail[target] = thread[event];
        if (!this.empties[target]) this.endless.place(event);
        break;
      case Kind.QueueEmpty:
        this.tail[target] = NONE;
        break;
      case Kind.Splice:
        if (a[event] !== NONE) this.tail[target] = a[event];
        break;
      case Kind.Job:
        this.jobs[thread[event]]++;
        break;
      case Kind.StackSwitch:
        if (a[event] !== NONE && CHOICES.stack[b[event]] === 'main')
          this.executor[a[event]] = by[event];
        break;
    }
  }
}
