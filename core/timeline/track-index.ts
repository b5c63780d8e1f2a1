/** Turns a trace's events into the tracks of its threads, locks and CPUs. */
import type { TimeRange } from '../protocol';
import { CHOICES, Flag, isOfHypervisor, isTransfer, Kind, NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import {
  carriedOver,
  ChangeLog,
  families,
  IDLE,
  type Carried,
  type Family,
  type Piece,
} from './tracks';

/**
 * By thread: what it does with locks, why it has no CPU, and where its record is disturbed. By CPU:
 * who runs there or, where that was not measured, whose section does. By lock: who is inside, and
 * whether anyone waits.
 */
type Tracks = Record<
  'activity' | 'scheduling' | 'recording' | 'cpus' | 'holding' | 'waiting',
  Family
>;

/** All that a writer needs to go on from the end of a piece. */
export interface WriterState {
  numbers: Int32Array;
  readers: Map<number, number>;
  carried?: Carried;
}

const SECTION_STATES = ['hold', 'read', 'delegated'] as const;
const [HOLD, READ, DELEGATED, WAIT, COMBINING, CONDITION] = [1, 2, 3, 4, 5, 6];
const [PREEMPTED, OFF_CPU, PREEMPTED_OR_YIELDED] = [1, 2, 3];
const [STALL, LOST] = [1, 2];
/** The only state of the families that have just one. */
const ACTIVE = 1;
const UNSURE_REASON = CHOICES.offCpu.indexOf('preempted-or-yielded');

/** Takes events in order, and notes every change of a track. */
export class TrackWriter {
  readonly tracks: Tracks;
  private readonly log: ChangeLog;
  private readonly measured: boolean;
  private carried?: Carried;
  /** Those by thread and by CPU are parts of this. */
  private readonly numbers: Int32Array;
  // By thread.
  private readonly waitsFor: Int32Array;
  private readonly combiner: Int32Array;
  private readonly lastWritten: Int32Array;
  private readonly cpuOf: Int32Array;
  private readonly exclusiveHeld: Int32Array;
  private readonly sharedHeld: Int32Array;
  // By lock.
  private readonly waiters: Int32Array;
  private readers = new Map<number, number>();
  // By CPU.
  private readonly occupant: Int32Array;

  constructor(private readonly trace: Trace) {
    const [threads, locks] = [trace.threads.length, trace.locks.length];
    const cpus = (trace.census.cpus.at(-1) ?? NONE) + 1;
    this.measured = trace.meta.scheduling === 'measured';
    this.tracks = families({
      activity: [threads, [...SECTION_STATES, 'wait', 'combining', 'condition']],
      scheduling: [threads, ['preempted', 'off-cpu', 'preempted-or-yielded']],
      recording: [threads, ['stall', 'lost']],
      cpus: [cpus, [this.measured ? 'running' : 'hold']],
      holding: [locks, SECTION_STATES],
      waiting: [locks, ['wait']],
    });
    this.log = new ChangeLog(trace, this.tracks);
    this.numbers = new Int32Array(6 * threads + cpus);
    const perThread = (part: number): Int32Array =>
      this.numbers.subarray(part * threads, (part + 1) * threads);
    [this.waitsFor, this.combiner, this.lastWritten, this.cpuOf] = [0, 1, 2, 3].map(perThread);
    [this.exclusiveHeld, this.sharedHeld] = [4, 5].map(perThread);
    this.occupant = this.numbers.subarray(6 * threads);
    this.waiters = new Int32Array(locks);
    this.numbers.fill(NONE);
    this.restore();
  }

  take(event: number): void {
    const { trace } = this;
    const thread = trace.thread.get(event);
    const kind = trace.kind.get(event);
    if (thread === NONE || trace.flags.get(event) & Flag.Recursive) return;
    if (kind > Kind.Release && this.schedule(event, kind, thread)) return;
    const by = trace.by.get(event);
    // A thread that writes an event is running, even if its first switch-in was not seen.
    if (this.measured && this.lastWritten[by] === NONE) this.occupy(event, by);
    this.apply(event, kind, thread);
    this.lastWritten[by] = event;
  }

  /** The changes since the piece before. */
  piece(range: TimeRange): Piece {
    const piece = this.log.piece(range, this.carried);
    this.carried = carriedOver(piece);
    return piece;
  }

  state(): WriterState {
    return { numbers: this.numbers.slice(), readers: new Map(this.readers), carried: this.carried };
  }

  /** Without a state, it goes back to the start of the trace. */
  restore(state?: WriterState): void {
    const { waitsFor, waiters, numbers } = this;
    for (const lock of waitsFor) if (lock !== NONE) waiters[lock] = 0;
    if (state) numbers.set(state.numbers);
    else numbers.fill(NONE).fill(0, 4 * waitsFor.length, 6 * waitsFor.length);
    for (const lock of waitsFor) if (lock !== NONE) waiters[lock]++;
    this.readers = new Map(state?.readers);
    this.carried = state?.carried;
  }

  /** Returns how many the lock has afterwards. */
  private countReaders(lock: number, change: number): number {
    const count = Math.max((this.readers.get(lock) ?? 0) + change, 0);
    if (count > 0) this.readers.set(lock, count);
    else this.readers.delete(lock);
    return count;
  }

  /** Applies the event if it is the machine's, and says whether it was. */
  private schedule(event: number, kind: number, thread: number): boolean {
    if (isOfHypervisor(kind) || isTransfer(kind)) return true;
    if (kind === Kind.Resume) {
      this.log.change(this.tracks.scheduling, thread, event, IDLE);
      if (this.measured) this.occupy(event, thread);
      return true;
    }
    if (kind !== Kind.Preempt && kind !== Kind.OffCpu) return false;
    const off = this.trace.a.get(event) === UNSURE_REASON ? PREEMPTED_OR_YIELDED : OFF_CPU;
    this.log.change(this.tracks.scheduling, thread, event, kind === Kind.Preempt ? PREEMPTED : off);
    if (this.measured) this.vacate(event, thread);
    return true;
  }

  private apply(event: number, kind: number, thread: number): void {
    const { activity, recording, scheduling } = this.tracks;
    const { log } = this;
    switch (kind) {
      case Kind.Request:
        return this.request(event, thread);
      case Kind.Acquire:
        return this.acquire(event, thread);
      case Kind.Release:
        return this.release(event, thread);
      case Kind.Wait:
        return log.change(activity, thread, event, CONDITION);
      case Kind.Abandon:
      case Kind.Unblock:
      case Kind.WaitEnd:
        this.stopWaiting(event, thread);
        return log.change(activity, thread, event, this.restingState(thread));
      case Kind.ThreadEnd:
        this.stopWaiting(event, thread);
        this.vacate(event, thread);
        log.change(scheduling, thread, event, IDLE);
        return log.change(activity, thread, event, IDLE);
      case Kind.Stall:
        return log.change(recording, thread, event, STALL);
      case Kind.StallEnd:
        return log.change(recording, thread, event, IDLE);
      case Kind.Lost:
        log.change(recording, thread, Math.max(this.lastWritten[thread], 0), LOST);
        log.change(recording, thread, event, IDLE);
        // What it held or waited for before the gap is no longer known.
        this.stopWaiting(event, thread);
        this.exclusiveHeld[thread] = this.sharedHeld[thread] = 0;
        return log.change(activity, thread, event, IDLE);
    }
  }

  private request(event: number, thread: number): void {
    const lock = this.trace.lock.get(event);
    if (lock === NONE) return;
    this.stopWaiting(event, thread);
    this.waitsFor[thread] = lock;
    if (this.waiters[lock]++ === 0) this.log.change(this.tracks.waiting, lock, event, ACTIVE);
    this.log.change(this.tracks.activity, thread, event, WAIT);
  }

  private stopWaiting(event: number, thread: number): void {
    const lock = this.waitsFor[thread];
    if (lock === NONE) return;
    this.waitsFor[thread] = NONE;
    if (--this.waiters[lock] === 0) this.log.change(this.tracks.waiting, lock, event, IDLE);
  }

  private acquire(event: number, thread: number): void {
    const lock = this.trace.lock.get(event);
    const by = this.trace.by.get(event);
    const shared = (this.trace.flags.get(event) & Flag.Read) !== 0;
    if (lock === NONE) return;
    if (this.waitsFor[thread] === lock) this.stopWaiting(event, thread);
    (shared ? this.sharedHeld : this.exclusiveHeld)[thread]++;
    if (shared) this.countReaders(lock, 1);
    if (by !== thread) {
      this.combiner[thread] = by;
      this.log.change(this.tracks.activity, by, event, COMBINING);
    }
    const own = shared ? READ : HOLD;
    const state = by === thread ? own : DELEGATED;
    this.log.change(this.tracks.activity, thread, event, state);
    this.log.change(this.tracks.holding, lock, event, state);
    if (!this.measured) this.occupy(event, by);
  }

  private release(event: number, thread: number): void {
    const lock = this.trace.lock.get(event);
    const by = this.trace.by.get(event);
    const shared = (this.trace.flags.get(event) & Flag.Read) !== 0;
    if (lock === NONE) return;
    const held = shared ? this.sharedHeld : this.exclusiveHeld;
    if (held[thread] > 0) held[thread]--;
    const readers = this.readers.size > 0 ? this.countReaders(lock, shared ? -1 : 0) : 0;
    this.log.change(this.tracks.holding, lock, event, readers > 0 ? READ : IDLE);

    const combiner = this.combiner[thread];
    const outside = this.exclusiveHeld[thread] + this.sharedHeld[thread] === 0;
    if (combiner !== NONE && (outside || by === thread)) {
      this.combiner[thread] = NONE;
      this.log.change(this.tracks.activity, combiner, event, this.restingState(combiner));
    }
    this.log.change(this.tracks.activity, thread, event, this.restingState(thread));
    if (!this.measured && outside) this.vacate(event, by);
  }

  private restingState(thread: number): number {
    if (this.waitsFor[thread] !== NONE) return WAIT;
    if (this.exclusiveHeld[thread] > 0) return this.combiner[thread] === NONE ? HOLD : DELEGATED;
    return this.sharedHeld[thread] > 0 ? READ : IDLE;
  }

  private occupy(event: number, thread: number): void {
    const cpu = this.trace.cpu.get(event);
    if (cpu === NONE || this.occupant[cpu] === thread) return;
    this.vacate(event, thread);
    this.occupant[cpu] = thread;
    this.cpuOf[thread] = cpu;
    this.log.change(this.tracks.cpus, cpu, event, ACTIVE);
  }

  private vacate(event: number, thread: number): void {
    const cpu = this.cpuOf[thread];
    if (cpu === NONE || this.occupant[cpu] !== thread) return;
    this.occupant[cpu] = NONE;
    this.log.change(this.tracks.cpus, cpu, event, IDLE);
  }
}
