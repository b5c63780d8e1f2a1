/** Pairs a lock's requests, acquisitions and releases into sections, for all statistics. */
import type { TimeRange } from '../protocol/statistics';
import { eventsOfLock } from '../trace/lock-index';
import { Flag, Kind, NONE } from '../trace/schema';
import { durationOf, stampOf, type Trace } from '../trace/trace';
import { stallClockOf, type StallClock } from './stalls';

/** One attempt on a lock. Times are cut to the walk's range, and leave recorder stalls out. */
export interface Section {
  thread: number;
  site: number;
  read: boolean;
  /** Events. A wait may end without the lock, and the trace may end inside a section. */
  request: number;
  acquire: number;
  release: number;
  /** The acquisition lies inside the range. */
  counted: boolean;
  contended: boolean;
  waitNs: number;
  holdNs: number;
  /** The time that others spent waiting during the hold, split evenly among readers. */
  blameNs: number;
  /** The `acquire` event of the section before, or `NONE`. */
  previous: number;
  /** How many others still waited when it began. */
  waitersLeft: number;
  /** How many acquisitions went ahead during its wait, beyond those who had asked earlier. */
  overtaken: number;
}

export const WHOLE_TRACE: TimeRange = { from: -Infinity, to: Infinity };

/** Walks one lock after another. The `Section` that a visitor gets is reused afterwards. */
export class SectionWalker {
  private readonly stalled?: StallClock;
  /** By thread. */
  private readonly waiting: (Section | null)[];
  private readonly spare: Section[] = [];
  private visit: (section: Section) => void = () => undefined;
  private holder: Section | null = null;
  private readers: Section[] = [];
  private waiters = 0;
  private acquisitions = 0;
  private previous = NONE;
  /** Running sums up to `clock`: waiting time per holder, and time that a holder was stalled. */
  private clock = 0;
  private blame = 0;
  private holderStall = 0;

  constructor(
    private readonly trace: Trace,
    private readonly range = WHOLE_TRACE,
  ) {
    this.stalled = stallClockOf(trace);
    this.waiting = trace.threads.map(() => null);
  }

  /** Visits each section as it ends. Those that never end count up to the end of the trace. */
  walk(lock: number, visit: (section: Section) => void): void {
    const { kind, flags, thread, time } = this.trace;
    const events = eventsOfLock(this.trace, lock);
    this.visit = visit;
    this.acquisitions = this.blame = this.holderStall = 0;
    this.previous = NONE;
    for (let i = 0; i < events.length; i++) {
      const event = events[i];
      if (kind[event] > Kind.Abandon || flags[event] & Flag.Recursive) continue;
      this.advance(time[event]);
      if (kind[event] === Kind.Acquire) this.acquire(event);
      else if (kind[event] === Kind.Release) this.release(event);
      else if (kind[event] === Kind.Request) this.request(event);
      else this.giveUp(thread[event], stampOf(this.trace, event));
    }

    const end = durationOf(this.trace);
    this.advance(end);
    for (let i = events.length - 1; this.waiters > 0; i--) this.giveUp(thread[events[i]], end);
    this.endAllHolds(end);
  }

  private cut(time: number): number {
    return Math.min(Math.max(time, this.range.from), this.range.to);
  }

  private advance(time: number): void {
    const now = this.cut(time);
    if (this.waiters > 0) {
      const { holder } = this;
      const stall = holder ? this.stallBetween(this.trace.by[holder.acquire], this.clock, now) : 0;
      const holders = holder ? 1 : this.readers.length;
      if (holders > 0) this.blame += (this.waiters * (now - this.clock - stall)) / holders;
      this.holderStall += stall;
    }
    this.clock = now;
  }

  private stallBetween(thread: number, from: number, to: number): number {
    return this.stalled ? this.stalled(thread, to) - this.stalled(thread, from) : 0;
  }

  /** The time from an event to `end`, less its thread's stalls. */
  private since(event: number, end: number): number {
    const from = this.cut(stampOf(this.trace, event));
    const to = this.cut(end);
    return to - from - this.stallBetween(this.trace.by[event], from, to);
  }

  private open(event: number): Section {
    const section = this.spare.pop() ?? ({} as Section);
    section.thread = this.trace.thread[event];
    section.site = this.trace.b[event];
    section.read = (this.trace.flags[event] & Flag.Read) !== 0;
    section.request = section.acquire = section.release = section.previous = NONE;
    section.counted = section.contended = false;
    section.waitNs = section.holdNs = section.blameNs = section.waitersLeft = section.overtaken = 0;
    return section;
  }

  private close(section: Section): void {
    this.visit(section);
    this.spare.push(section);
  }

  private request(event: number): void {
    this.giveUp(this.trace.thread[event], stampOf(this.trace, event));
    const section = this.open(event);
    section.request = event;
    // Each of these starts from its running sum, which is added again when the wait ends.
    section.waitNs = this.holderStall;
    section.overtaken = -this.acquisitions - this.waiters;
    this.waiting[section.thread] = section;
    this.waiters++;
  }

  private endWait(thread: number, end: number): Section | null {
    const section = this.waiting[thread];
    if (!section) return null;
    section.waitNs = Math.max(
      0,
      section.waitNs + this.since(section.request, end) - this.holderStall,
    );
    section.overtaken = Math.max(0, section.overtaken + this.acquisitions);
    this.waiting[thread] = null;
    this.waiters--;
    return section;
  }

  private giveUp(thread: number, end: number): void {
    const section = this.endWait(thread, end);
    if (section) this.close(section);
  }

  private acquire(event: number): void {
    const { trace, range } = this;
    const stamp = stampOf(trace, event);
    const section = this.endWait(trace.thread[event], stamp) ?? this.open(event);
    if (trace.b[event] !== NONE) section.site = trace.b[event];
    section.read = (trace.flags[event] & Flag.Read) !== 0;
    section.acquire = event;
    section.counted = stamp >= range.from && stamp <= range.to;
    section.contended = (trace.flags[event] & Flag.Contended) !== 0;
    section.blameNs = -this.blame;
    section.previous = this.previous;
    section.waitersLeft = this.waiters;
    this.previous = event;
    this.acquisitions++;

    // A section whose release is missing ends where the next one, which it excludes, begins.
    if (this.holder || (!section.read && this.readers.length > 0)) this.endAllHolds(stamp);
    if (section.read) this.readers.push(section);
    else this.holder = section;
  }

  private release(event: number): void {
    let section = this.holder;
    if (this.trace.flags[event] & Flag.Read) {
      const index = this.readers.findLastIndex(({ thread }) => thread === this.trace.thread[event]);
      section = index < 0 ? null : this.readers.splice(index, 1)[0];
    } else {
      this.holder = null;
    }
    if (!section) return;
    section.release = event;
    this.endHold(section, stampOf(this.trace, event));
  }

  private endAllHolds(end: number): void {
    if (this.holder) this.endHold(this.holder, end);
    this.holder = null;
    if (this.readers.length === 0) return;
    for (const reader of this.readers) this.endHold(reader, end);
    this.readers = [];
  }

  private endHold(section: Section, end: number): void {
    section.holdNs = Math.max(0, this.since(section.acquire, end));
    section.blameNs = Math.max(0, section.blameNs + this.blame);
    this.close(section);
  }
}
