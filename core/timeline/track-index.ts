/** Turns a trace's events into the tracks of its threads, locks and CPUs. */
import { CHOICES, Flag, isOfHypervisor, isTransfer, Kind, NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { IDLE, TrackFamily } from './tracks';

export interface TrackIndex {
  /** By thread: what it does with locks, why it has no CPU, and where its record is disturbed. */
  activity: TrackFamily;
  scheduling: TrackFamily;
  recording: TrackFamily;
  /** By lock: who is inside, and whether anyone waits. */
  holding: TrackFamily;
  waiting: TrackFamily;
  /** By CPU: who runs there or, where that was not measured, whose section does. */
  cpus: TrackFamily;
}

const SECTION_STATES = ['hold', 'read', 'delegated'] as const;
const [HOLD, READ, DELEGATED, WAIT, COMBINING, CONDITION] = [1, 2, 3, 4, 5, 6];
const [PREEMPTED, OFF_CPU, PREEMPTED_OR_YIELDED] = [1, 2, 3];
const [STALL, LOST] = [1, 2];
/** The only state of the families that have just one. */
const ACTIVE = 1;
const UNSURE_REASON = CHOICES.offCpu.indexOf('preempted-or-yielded');

export function indexTracks(trace: Trace): TrackIndex {
  const threads = trace.threads.length;
  const locks = trace.locks.length;
  let cpus = 0;
  for (let i = 0; i < trace.length; i++) if (trace.cpu.get(i) >= cpus) cpus = trace.cpu.get(i) + 1;

  const index = {
    activity: new TrackFamily(threads, [...SECTION_STATES, 'wait', 'combining', 'condition']),
    scheduling: new TrackFamily(threads, ['preempted', 'off-cpu', 'preempted-or-yielded']),
    recording: new TrackFamily(threads, ['stall', 'lost']),
    holding: new TrackFamily(locks, SECTION_STATES),
    waiting: new TrackFamily(locks, ['wait']),
    cpus: new TrackFamily(cpus, [trace.meta.scheduling === 'measured' ? 'running' : 'hold']),
  };
  new Pass(trace, index).run();
  for (const family of Object.values(index)) family.allocate();
  new Pass(trace, index).run();
  return index;
}

/** One walk over the events, which reports every change to the index. */
class Pass {
  private readonly measured: boolean;
  // By thread.
  private readonly waitsFor: Int32Array;
  private readonly exclusiveHeld: Int32Array;
  private readonly sharedHeld: Int32Array;
  private readonly combiner: Int32Array;
  private readonly lastWritten: Int32Array;
  private readonly cpuOf: Int32Array;
  // By lock.
  private readonly waiters: Int32Array;
  private readonly readers: Int32Array;
  // By CPU.
  private readonly occupant: Int32Array;

  constructor(
    private readonly trace: Trace,
    private readonly index: TrackIndex,
  ) {
    const perThread = (value: number): Int32Array =>
      new Int32Array(trace.threads.length).fill(value);
    this.measured = trace.meta.scheduling === 'measured';
    this.waitsFor = perThread(NONE);
    this.exclusiveHeld = perThread(0);
    this.sharedHeld = perThread(0);
    this.combiner = perThread(NONE);
    this.lastWritten = perThread(NONE);
    this.cpuOf = perThread(NONE);
    this.waiters = new Int32Array(trace.locks.length);
    this.readers = new Int32Array(trace.locks.length);
    this.occupant = new Int32Array(index.cpus.size).fill(NONE);
  }

  run(): void {
    const { kind, thread, by, flags, length } = this.trace;
    for (let event = 0; event < length; event++) {
      if (thread.get(event) === NONE || flags.get(event) & Flag.Recursive) continue;
      if (this.schedule(event, kind.get(event), thread.get(event))) continue;
      // A thread that writes an event is running, even if its first switch-in was not seen.
      if (this.measured && this.lastWritten[by.get(event)] === NONE)
        this.occupy(event, by.get(event));
      this.apply(event, kind.get(event), thread.get(event));
      this.lastWritten[by.get(event)] = event;
    }
  }

  /** Applies the event if it is the machine's, and says whether it was. */
  private schedule(event: number, kind: number, thread: number): boolean {
    if (isOfHypervisor(kind) || isTransfer(kind)) return true;
    if (kind === Kind.Resume) {
      this.index.scheduling.change(thread, event, IDLE);
      if (this.measured) this.occupy(event, thread);
      return true;
    }
    if (kind !== Kind.Preempt && kind !== Kind.OffCpu) return false;
    const off = this.trace.a.get(event) === UNSURE_REASON ? PREEMPTED_OR_YIELDED : OFF_CPU;
    this.index.scheduling.change(thread, event, kind === Kind.Preempt ? PREEMPTED : off);
    if (this.measured) this.vacate(event, thread);
    return true;
  }

  private apply(event: number, kind: number, thread: number): void {
    const { activity, recording, scheduling } = this.index;
    switch (kind) {
      case Kind.Request:
        return this.request(event, thread);
      case Kind.Acquire:
        return this.acquire(event, thread);
      case Kind.Release:
        return this.release(event, thread);
      case Kind.Wait:
        return activity.change(thread, event, CONDITION);
      case Kind.Abandon:
      case Kind.Unblock:
      case Kind.WaitEnd:
        this.stopWaiting(event, thread);
        return activity.change(thread, event, this.restingState(thread));
      case Kind.ThreadEnd:
        this.stopWaiting(event, thread);
        this.vacate(event, thread);
        scheduling.change(thread, event, IDLE);
        return activity.change(thread, event, IDLE);
      case Kind.Stall:
        return recording.change(thread, event, STALL);
      case Kind.StallEnd:
        return recording.change(thread, event, IDLE);
      case Kind.Lost:
        recording.change(thread, Math.max(this.lastWritten[thread], 0), LOST);
        recording.change(thread, event, IDLE);
        // What it held or waited for before the gap is no longer known.
        this.stopWaiting(event, thread);
        this.exclusiveHeld[thread] = this.sharedHeld[thread] = 0;
        return activity.change(thread, event, IDLE);
    }
  }

  private request(event: number, thread: number): void {
    const lock = this.trace.lock.get(event);
    if (lock === NONE) return;
    this.stopWaiting(event, thread);
    this.waitsFor[thread] = lock;
    if (this.waiters[lock]++ === 0) this.index.waiting.change(lock, event, ACTIVE);
    this.index.activity.change(thread, event, WAIT);
  }

  private stopWaiting(event: number, thread: number): void {
    const lock = this.waitsFor[thread];
    if (lock === NONE) return;
    this.waitsFor[thread] = NONE;
    if (--this.waiters[lock] === 0) this.index.waiting.change(lock, event, IDLE);
  }

  private acquire(event: number, thread: number): void {
    const lock = this.trace.lock.get(event);
    const by = this.trace.by.get(event);
    const shared = (this.trace.flags.get(event) & Flag.Read) !== 0;
    if (lock === NONE) return;
    if (this.waitsFor[thread] === lock) this.stopWaiting(event, thread);
    (shared ? this.sharedHeld : this.exclusiveHeld)[thread]++;
    if (shared) this.readers[lock]++;
    if (by !== thread) {
      this.combiner[thread] = by;
      this.index.activity.change(by, event, COMBINING);
    }
    const own = shared ? READ : HOLD;
    const state = by === thread ? own : DELEGATED;
    this.index.activity.change(thread, event, state);
    this.index.holding.change(lock, event, state);
    if (!this.measured) this.occupy(event, by);
  }

  private release(event: number, thread: number): void {
    const lock = this.trace.lock.get(event);
    const by = this.trace.by.get(event);
    const shared = (this.trace.flags.get(event) & Flag.Read) !== 0;
    if (lock === NONE) return;
    const held = shared ? this.sharedHeld : this.exclusiveHeld;
    if (held[thread] > 0) held[thread]--;
    if (shared && this.readers[lock] > 0) this.readers[lock]--;
    this.index.holding.change(lock, event, this.readers[lock] > 0 ? READ : IDLE);

    const combiner = this.combiner[thread];
    const outside = this.exclusiveHeld[thread] + this.sharedHeld[thread] === 0;
    if (combiner !== NONE && (outside || by === thread)) {
      this.combiner[thread] = NONE;
      this.index.activity.change(combiner, event, this.restingState(combiner));
    }
    this.index.activity.change(thread, event, this.restingState(thread));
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
    this.index.cpus.change(cpu, event, ACTIVE);
  }

  private vacate(event: number, thread: number): void {
    const cpu = this.cpuOf[thread];
    if (cpu === NONE || this.occupant[cpu] !== thread) return;
    this.occupant[cpu] = NONE;
    this.index.cpus.change(cpu, event, IDLE);
  }
}
