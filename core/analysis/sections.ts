/** Pairs requests, acquisitions and releases into sections, for all statistics. */
import type { TimeRange } from '../protocol/statistics';
import { CHOICES, Flag, Kind, NONE } from '../trace/schema';
import { durationOf, stampOf, type Trace } from '../trace/trace';
import { walk, type Stretch, type Walk } from '../trace/walk';
import { Handoffs } from './handoffs';
import { startOf, stretchesIn } from './ranges';
import { Retakes, type RetakeListener } from './retakes';
import { stallClockOf, type StallClock } from './stalls';

/** One attempt on a lock. Times are cut to the walk's range, and leave recorder stalls out. */
export class Section {
  lock = NONE;
  thread = NONE;
  site = NONE;
  read = false;
  /** Events. A wait may end without the lock, and the trace may end inside a section. */
  request = NONE;
  acquire = NONE;
  release = NONE;
  /** Its wait has ended inside the range, and was not given up. */
  counted = false;
  /** The thread got the lock. A source that sees only waits may say so without an `acquire`. */
  obtained = false;
  contended = false;
  waitNs = NaN;
  holdNs = NaN;
  /** The time that others spent waiting during the hold, split evenly among readers. */
  blameNs = NaN;
  /** The `acquire` event of the lock's section before, or `NONE`. */
  previous = NONE;
  /** The bits of `Handoff`: how it differs from that one. */
  handoff = 0;
  /** Another thread runs it. */
  delegated = false;
  /** How many others still waited when it began. */
  waitersLeft = 0;
  /** How many acquisitions went ahead during its wait, beyond those who had asked earlier. */
  overtaken = 0;
  /** It takes the mutex back after a signal, and waits only while another thread holds it. */
  retakes = false;
  /** While it waits: the same thread's wait that was open before. */
  outer: Section | null = null;
}

/** The `Section` that it gets is reused afterwards. */
export type SectionVisitor = (section: Section) => void;

export interface WalkOptions {
  /** All by default. */
  locks?: readonly number[];
  range?: TimeRange;
}

/** Visits each section as it ends. Those that never end count up to the end of the trace. */
export function walkSections(trace: Trace, options: WalkOptions, visit: SectionVisitor): void {
  if (options.locks?.length === 0) return;
  walk(sectionWalk(trace, options, visit), stretchesIn(trace, options.range));
}

export function sectionWalk(trace: Trace, options: WalkOptions, visit: SectionVisitor): Walk<void> {
  return new Walker(trace, options, visit);
}

/** A signaller holds the mutex for about this long in any case, while it wakes the thread. */
const SIGNALLING_NS = 20_000;

function matters(kind: number): boolean {
  return kind <= Kind.Abandon || kind === Kind.Unblock;
}

/** A lock while it is held or waited for. At other times it needs no state. */
class Busy {
  lock = NONE;
  holder: Section | null = null;
  readers: Section[] = [];
  waiters = 0;
  /** Running sums up to `clock`. Only their differences are used, so they may begin anywhere. */
  acquisitions = 0;
  blame = 0;
  holderStall = 0;
  heldNs = 0;
  clock = NaN;
}

class Walker implements Walk<void>, RetakeListener {
  private readonly from: number;
  private readonly to: number;
  /** By lock, shifted by one for `NONE`. */
  private readonly wanted: Uint8Array;
  private readonly stalled?: StallClock;
  private readonly retakes: Retakes;
  private readonly handoffs: Handoffs;
  /** By lock: one more than its index in `pool`. */
  private readonly slots: Int32Array;
  private readonly quiet = new Section();
  /** By thread, its latest open wait. A map that is filled and emptied all the time makes garbage. */
  private readonly waits: (Section | null)[];
  private readonly pool: Busy[] = [];
  private readonly freeSlots: number[] = [];
  private readonly spare: Section[] = [];

  constructor(
    private readonly trace: Trace,
    { locks, range }: WalkOptions,
    private readonly visit: SectionVisitor,
  ) {
    this.from = range?.from ?? 0;
    this.to = range?.to ?? Infinity;
    this.wanted = new Uint8Array(trace.locks.length + 1).fill(locks ? 0 : 1, 1);
    for (const lock of locks ?? []) this.wanted[lock + 1] = 1;
    this.stalled = stallClockOf(trace);
    this.retakes = new Retakes(trace, this);
    this.handoffs = new Handoffs(trace, startOf(trace, range), locks);
    this.waits = trace.threads.map(() => null);
    this.slots = new Int32Array(trace.locks.length);
    Object.assign(this.quiet, { obtained: true, waitNs: 0, blameNs: 0 });
  }

  take(stretch: Stretch): void {
    const { events, pairs } = stretch;
    const { wanted, quiet, handoffs, visit } = this;
    const { time, lock, thread, b, cpu, socket } = stretch.values();
    for (let i = 0; i < events.length; i++) {
      if (pairs[i] === 0) this.takeOrdinary(events[i]);
      if (pairs[i] >= 0 || wanted[lock[i] + 1] === 0) continue;
      const first = i + pairs[i];
      quiet.lock = lock[i];
      quiet.thread = thread[i];
      quiet.site = b[first];
      quiet.acquire = events[first];
      quiet.release = events[i];
      quiet.counted = time[first] >= this.from && time[first] <= this.to;
      quiet.holdNs = this.cut(time[i]) - this.cut(time[first]);
      handoffs.follow(quiet, cpu[first], socket[first]);
      visit(quiet);
    }
  }

  private takeOrdinary(event: number): void {
    const kind = this.trace.kind.get(event);
    const lock = matters(kind) ? this.trace.lock.get(event) : NONE;
    if (this.wanted[lock + 1]) this.takeOnLock(lock, event);
    else if (Retakes.concerns(kind)) this.retakes.take(event);
  }

  woken(wait: number, signal: number): void {
    const { a, b, thread, time } = this.trace;
    if (!this.wanted[a.get(wait) + 1]) return;
    const busy = this.busyFor(a.get(wait));
    this.advance(busy, time.get(signal));
    const section = this.open(signal);
    Object.assign(section, {
      lock: a.get(wait),
      thread: thread.get(wait),
      site: b.get(wait),
      retakes: true,
    });
    this.beginWait(busy, section, signal);
    section.waitNs = -busy.heldNs;
  }

  corrected(assumed: number, actual: number): void {
    const { waits } = this;
    const { thread, b } = this.trace;
    const section = waits[thread.get(assumed)];
    if (!section?.retakes) return;
    waits[section.thread] = section.outer;
    Object.assign(section, {
      thread: thread.get(actual),
      site: b.get(actual),
      outer: waits[thread.get(actual)],
    });
    waits[section.thread] = section;
  }

  finish(): void {
    const end = durationOf(this.trace);
    for (const busy of this.pool) this.advance(busy, end);
    this.waits.forEach((_, thread) => {
      for (let wait; (wait = this.waits[thread]);)
        this.giveUp(this.pool[this.slots[wait.lock] - 1], thread, end);
    });
    for (const busy of this.pool) this.endAllHolds(busy, end);
  }

  private takeOnLock(lock: number, event: number): void {
    const { trace, slots } = this;
    if (trace.flags.get(event) & Flag.Recursive) return;
    const busy = this.busyFor(lock);
    if (busy.waiters > 0) this.advance(busy, trace.time.get(event));

    const kind = trace.kind.get(event);
    if (kind === Kind.Acquire) this.acquire(busy, event);
    else if (kind === Kind.Release) this.release(busy, event);
    else if (kind === Kind.Request) this.request(busy, event);
    else if (kind === Kind.Unblock) this.unblock(busy, event);
    else this.giveUp(busy, trace.thread.get(event), stampOf(trace, event));

    if (busy.holder === null && busy.waiters === 0 && busy.readers.length === 0) {
      this.freeSlots.push(slots[lock]);
      slots[lock] = 0;
    }
  }

  private busyFor(lock: number): Busy {
    const { slots } = this;
    if (slots[lock] === 0) slots[lock] = this.freeSlots.pop() ?? this.pool.push(new Busy());
    const busy = this.pool[slots[lock] - 1];
    busy.lock = lock;
    return busy;
  }

  private cut(time: number): number {
    return time < this.from ? this.from : time > this.to ? this.to : time;
  }

  private advance(busy: Busy, time: number): void {
    const now = this.cut(time);
    const { holder, waiters, clock } = busy;
    busy.clock = now;
    if (waiters === 0) return;
    const stall = holder ? this.stallBetween(this.trace.by.get(holder.acquire), clock, now) : 0;
    const holders = holder ? 1 : busy.readers.length;
    if (holders > 0) busy.blame += (waiters * (now - clock - stall)) / holders;
    if (holders > 0) busy.heldNs += now - clock - stall;
    busy.holderStall += stall;
  }

  private stallBetween(thread: number, from: number, to: number): number {
    return this.stalled ? this.stalled(thread, from, to) : 0;
  }

  /** The time from an event to `end`, less its thread's stalls. */
  private since(event: number, end: number): number {
    const from = this.cut(stampOf(this.trace, event));
    const to = this.cut(end);
    return to - from - this.stallBetween(this.trace.by.get(event), from, to);
  }

  private open(event: number): Section {
    const { trace } = this;
    const section = this.spare.pop() ?? new Section();
    section.lock = trace.lock.get(event);
    section.thread = trace.thread.get(event);
    section.site = trace.b.get(event);
    section.read = (trace.flags.get(event) & Flag.Read) !== 0;
    section.request = section.acquire = section.release = section.previous = NONE;
    section.counted = section.obtained = section.contended = section.retakes = false;
    section.waitNs = section.holdNs = section.blameNs = section.waitersLeft = section.overtaken = 0;
    return section;
  }

  private close(section: Section): void {
    this.visit(section);
    this.spare.push(section);
  }

  private request(busy: Busy, event: number): void {
    this.giveUp(busy, this.trace.thread.get(event), stampOf(this.trace, event));
    this.beginWait(busy, this.open(event), event);
  }

  private beginWait(busy: Busy, section: Section, event: number): void {
    section.request = event;
    // Each of these starts from its running sum, which is added again when the wait ends.
    section.waitNs = busy.holderStall;
    section.overtaken = -busy.acquisitions - busy.waiters;
    busy.clock = this.cut(this.trace.time.get(event));
    section.outer = this.waits[section.thread];
    this.waits[section.thread] = section;
    busy.waiters++;
  }

  private endWait(busy: Busy, thread: number, end: number): Section | undefined {
    let inner: Section | null = null;
    let section = busy.waiters > 0 ? this.waits[thread] : null;
    for (; section && section.lock !== busy.lock; section = section.outer) inner = section;
    if (!section) return undefined;
    if (inner) inner.outer = section.outer;
    else this.waits[thread] = section.outer;
    const waited = section.retakes
      ? busy.heldNs
      : this.since(section.request, end) - busy.holderStall;
    section.waitNs = Math.max(0, section.waitNs + waited);
    section.overtaken = Math.max(0, section.overtaken + busy.acquisitions);
    busy.waiters--;
    return section;
  }

  private giveUp(busy: Busy, thread: number, end: number): void {
    const section = this.endWait(busy, thread, end);
    if (section) this.close(section);
  }

  private unblock(busy: Busy, event: number): void {
    const stamp = stampOf(this.trace, event);
    const section = this.endWait(busy, this.trace.thread.get(event), stamp);
    if (!section) return;
    section.counted = stamp >= this.from && stamp <= this.to;
    section.contended = true;
    section.obtained = CHOICES.outcome[this.trace.a.get(event)] === 'acquired';
    this.close(section);
  }

  private acquire(busy: Busy, event: number): void {
    const { trace } = this;
    const stamp = stampOf(trace, event);
    const section =
      (busy.waiters > 0 && this.endWait(busy, trace.thread.get(event), stamp)) || this.open(event);
    if (trace.b.get(event) !== NONE) section.site = trace.b.get(event);
    section.read = (trace.flags.get(event) & Flag.Read) !== 0;
    section.acquire = event;
    section.obtained = true;
    section.counted = stamp >= this.from && stamp <= this.to;
    section.contended = section.retakes
      ? section.waitNs > SIGNALLING_NS
      : (trace.flags.get(event) & Flag.Contended) !== 0;
    if (section.retakes && !section.contended) section.request = NONE;
    section.blameNs = -busy.blame;
    section.delegated = trace.by.get(event) !== section.thread;
    this.handoffs.follow(section, trace.cpu.get(event), trace.socket.get(event));
    section.waitersLeft = busy.waiters;
    busy.acquisitions++;

    // A section whose release is missing ends where the next one, which it excludes, begins.
    if (busy.holder || (!section.read && busy.readers.length > 0)) this.endAllHolds(busy, stamp);
    if (section.read) busy.readers.push(section);
    else busy.holder = section;
  }

  private release(busy: Busy, event: number): void {
    let section = busy.holder;
    if (this.trace.flags.get(event) & Flag.Read)
      section = takeReader(busy.readers, this.trace.thread.get(event));
    else busy.holder = null;
    if (!section) return;
    section.release = event;
    this.endHold(busy, section, stampOf(this.trace, event));
  }

  private endAllHolds(busy: Busy, end: number): void {
    if (busy.holder) this.endHold(busy, busy.holder, end);
    busy.holder = null;
    for (const reader of busy.readers.splice(0)) this.endHold(busy, reader, end);
  }

  private endHold(busy: Busy, section: Section, end: number): void {
    section.holdNs = Math.max(0, this.since(section.acquire, end));
    section.blameNs = Math.max(0, section.blameNs + busy.blame);
    this.close(section);
  }
}

function takeReader(readers: Section[], thread: number): Section | null {
  let index = readers.length - 1;
  while (index >= 0 && readers[index].thread !== thread) index--;
  if (index < 0) return null;
  const section = readers[index];
  readers.copyWithin(index, index + 1).pop();
  return section;
}
