/**
 * Charges the waiting for locks whose holders are known. While nothing changes, a lock's waiting
 * flows to the threads at the ends of its chains. Each change settles the flow, and lays it anew.
 */
import { Flag, Kind, NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { sectionBefore } from '../ranges';
import type { Actor, TimeSheet, Want } from './actors';
import { charge, Doing, type Entry, type Ledger, type Link } from './ledger';

const LONGEST_CHAIN = 8;
const UNSEEN = -2;
/** Of a crowd of readers, so many share the charge. */
const MOST_READERS = 16;

interface Flow {
  entry: Entry;
  share: number;
  /** The thread at the end of the chain, or `null`. */
  actor: Actor | null;
  /** The lock at the end of the chain, and the event with which the thread's activity began. */
  lock: number;
  began: number;
}

/** A lock while it is waited for. */
class Line {
  waiters = 0;
  retakers = 0;
  /** The waiters that hold locks themselves, and pass the waiting for those on. */
  readonly nested: Actor[] = [];
  flows: Flow[] = [];
  isHeld = false;
  isLaying = false;
  since = 0;
  event = NONE;
  /** The time for which it has been waited for, and the part of that in which it was held. */
  clock = 0;
  heldClock = 0;

  constructor(readonly lock: number) {}

  get weight(): number {
    return this.waiters + (this.isHeld ? this.retakers : 0);
  }
}

export class Chains {
  /** Of the events before this one, it has had only those that are still in effect. */
  start = 0;
  private readonly lines = new Map<number, Line>();
  /** By lock: the event that began its exclusive section, and how many threads want it. */
  private readonly holder: Int32Array;
  private readonly wanted: Int32Array;
  private readonly lastSite: Int32Array;
  private readonly readers = new Map<number, number[]>();

  constructor(
    private readonly trace: Trace,
    private readonly classOf: Int32Array,
    private readonly actors: readonly Actor[],
    private readonly ledger: Ledger,
    private readonly sheet: TimeSheet,
  ) {
    this.holder = new Int32Array(trace.locks.length).fill(NONE);
    this.lastSite = new Int32Array(trace.locks.length).fill(UNSEEN);
    this.wanted = new Int32Array(trace.locks.length);
  }

  /** `section` is the event with the lock, the site and the threads. */
  hold(section: number, event: number): void {
    const { trace, holder } = this;
    const lock = trace.lock.get(section);
    const actor = this.actors[trace.thread.get(section)];
    if (this.wanted[lock] > 0) this.unwant(actor, lock, event);
    // A section whose release is missing ends where the next one, which it excludes, begins.
    if (holder[lock] !== NONE) this.drop(holder[lock]);
    if (trace.flags.get(section) & Flag.Read || trace.kind.get(section) === Kind.Wait) {
      const readers = this.readers.get(lock);
      if (readers) readers.push(section);
      else this.readers.set(lock, [section]);
    } else {
      if (this.readers.size > 0) this.dropReaders(lock);
      holder[lock] = section;
    }
    actor.holds.push(section);
    this.lastSite[lock] = trace.b.get(section);
    if (this.wanted[lock] > 0) this.changed(lock, event);
  }

  /** A quiet pair begins, which holds nobody up. */
  pass(lock: number, site: number): void {
    this.lastSite[lock] = site;
  }

  release(event: number): void {
    const { trace, holder } = this;
    const lock = trace.lock.get(event);
    if (trace.flags.get(event) & Flag.Read || trace.kind.get(event) === Kind.Signal) {
      const readers = this.readers.get(lock) ?? [];
      const index = readers.findLastIndex(
        (one) => trace.thread.get(one) === trace.thread.get(event),
      );
      if (index < 0) return;
      this.drop(readers.splice(index, 1)[0]);
      if (readers.length === 0) this.readers.delete(lock);
    } else if (holder[lock] !== NONE) {
      this.drop(holder[lock]);
      holder[lock] = NONE;
    }
    if (this.wanted[lock] > 0) this.changed(lock, event);
  }

  want(actor: Actor, lock: number, site: number, event: number, isRetake = false): void {
    this.unwant(actor, lock, event);
    this.sheet.count(actor, this.trace.time.get(event));
    let line = this.lines.get(lock);
    if (!line) this.lines.set(lock, (line = new Line(lock)));
    this.settle(line, event);
    actor.wants.push({
      lock,
      site,
      event,
      isRetake,
      reading: isRetake ? line.heldClock : line.clock,
    });
    line[isRetake ? 'retakers' : 'waiters']++;
    if (actor.holds.length > 0) line.nested.push(actor);
    this.wanted[lock]++;
    this.lay(line);
    this.moved(actor, event);
  }

  unwant(actor: Actor, lock: number, event: number): void {
    const { wants } = actor;
    const index = wants.length === 0 ? -1 : wants.findLastIndex((want) => want.lock === lock);
    const line = index < 0 ? undefined : this.lines.get(lock);
    if (!line) return;
    this.sheet.count(actor, this.trace.time.get(event));
    this.settle(line, event);
    this.close(line, wants.splice(index, 1)[0]);
    if (line.nested.includes(actor)) line.nested.splice(line.nested.indexOf(actor), 1);
    if (--this.wanted[lock] === 0) this.lines.delete(lock);
    this.moved(actor, event);
  }

  /** The wait that one thread was taken to have is another's. */
  transfer(from: Actor, to: Actor, lock: number, site: number, event: number): void {
    const want = from.wants.find((one) => one.lock === lock);
    if (!want) return;
    this.want(to, lock, site, event, true);
    const own = to.wants[to.wants.length - 1];
    [own.reading, want.reading] = [want.reading, own.reading];
    this.unwant(from, lock, event);
  }

  /** How much of the thread's condition wait has gone to taking the mutex back. */
  retaken({ wants }: Actor, event: number): number {
    const want = wants.find(({ isRetake }) => isRetake);
    const line = want && this.lines.get(want.lock);
    if (!line) return 0;
    this.settle(line, event);
    return line.heldClock - want.reading;
  }

  /** What the thread does has changed. */
  moved(actor: Actor, event: number): void {
    if (this.lines.size === 0) return;
    for (const section of actor.holds) this.changed(this.trace.lock.get(section), event);
    // A combiner runs sections that are not its own.
    if (this.lines.size <= MOST_READERS)
      for (const line of this.lines.values())
        if (line.flows[0]?.actor === actor && this.isDelegated(line.lock))
          this.changed(line.lock, event);
  }

  /** Visits where the waiting flows just now, with the number of waiters that each flow stands for. */
  eachFlow(visit: (entry: Entry, actor: Actor, waiters: number) => void): void {
    for (const line of this.lines.values())
      for (const { entry, share, actor } of line.flows)
        if (actor) visit(entry, actor, share * line.weight);
  }

  /** Waits that never end count up to the last event. */
  finish(last: number): void {
    for (const line of this.lines.values()) this.settle(line, last);
    for (const want of this.actors.flatMap(({ wants }) => wants)) {
      const line = this.lines.get(want.lock);
      if (line) this.close(line, want);
    }
  }

  private isDelegated(lock: number): boolean {
    const section = this.holder[lock];
    return section !== NONE && this.trace.by.get(section) !== this.trace.thread.get(section);
  }

  private close(line: Line, { lock, site, event, isRetake, reading }: Want): void {
    line[isRetake ? 'retakers' : 'waiters']--;
    const ns = (isRetake ? line.heldClock : line.clock) - reading;
    if (ns > 0) this.ledger.lockWaits.add(this.classOf[lock], site, ns, event, lock);
  }

  private drop(section: number): void {
    const { holds } = this.actors[this.trace.thread.get(section)];
    if (holds[holds.length - 1] === section) holds.pop();
    else if (holds.includes(section)) holds.splice(holds.indexOf(section), 1);
  }

  private dropReaders(lock: number): void {
    for (const section of this.readers.get(lock) ?? []) this.drop(section);
    this.readers.delete(lock);
  }

  private changed(lock: number, event: number): void {
    const line = this.wanted[lock] > 0 ? this.lines.get(lock) : undefined;
    if (!line || line.isLaying) return;
    this.settle(line, event);
    this.lay(line);
    line.isLaying = true;
    for (const actor of line.nested) this.moved(actor, event);
    line.isLaying = false;
  }

  private settle(line: Line, event: number): void {
    const now = this.sheet.cut(this.trace.time.get(event));
    const span = now - line.since;
    const { weight, flows } = line;
    line.since = now;
    for (let i = 0; span > 0 && i < flows.length; i++) {
      const { entry, share, actor, lock, began } = flows[i];
      const { account } = entry;
      if (account.doing === Doing.Stalled) continue;
      line.clock += span * share;
      if (line.isHeld) line.heldClock += span * share;
      if (weight === 0) continue;
      this.ledger.course.add(now - span, now, share * weight);
      charge(entry, span * share * weight, line.event, lock, actor?.thread ?? NONE);
      if (began !== account.lastIncident && account.doing !== Doing.Running) account.incidents++;
      account.lastIncident = began;
    }
    line.event = event;
  }

  private lay(line: Line): void {
    line.flows = [];
    line.isHeld = this.holder[line.lock] !== NONE || this.readers.has(line.lock);
    this.follow(line, line.lock, null, NONE, 1, 0);
  }

  private follow(
    line: Line,
    lock: number,
    outer: Link | null,
    wantSite: number,
    share: number,
    depth: number,
  ): void {
    const exclusive = this.holder[lock];
    const readers = exclusive === NONE ? this.readers.get(lock) : undefined;
    if (exclusive !== NONE)
      return this.followHolder(line, exclusive, outer, wantSite, share, depth);
    if (readers) {
      const count = Math.min(readers.length, depth === 0 ? MOST_READERS : 2);
      for (let i = 0; i < count; i++)
        this.followHolder(line, readers[i], outer, wantSite, share / count, depth);
      return;
    }
    const link = this.ledger.link(outer, this.classOf[lock], this.lastSiteOf(lock), wantSite);
    line.flows.push({
      entry: this.ledger.entry(link, Doing.Unheld),
      share,
      actor: null,
      lock,
      began: NONE,
    });
  }

  private lastSiteOf(lock: number): number {
    if (this.lastSite[lock] === UNSEEN) {
      const section = sectionBefore(this.trace, lock, this.start);
      this.lastSite[lock] = section === NONE ? NONE : this.trace.b.get(section);
    }
    return this.lastSite[lock];
  }

  private followHolder(
    line: Line,
    section: number,
    outer: Link | null,
    wantSite: number,
    share: number,
    depth: number,
  ): void {
    const { trace, ledger } = this;
    const lock = trace.lock.get(section);
    const link = ledger.link(outer, this.classOf[lock], trace.b.get(section), wantSite);
    const actor = this.actors[trace.by.get(section)];
    const next = this.actors[trace.thread.get(section)].wants.at(-1);
    const isCycle = next?.lock === line.lock || next?.lock === lock;
    if (next && !isCycle && depth < LONGEST_CHAIN && !actor.isStalled)
      return this.follow(line, next.lock, link, next.site, share, depth + 1);

    const isWaiting = actor.awaits !== NONE && actor.doing !== Doing.Stuck;
    let entry: Entry;
    if (actor.isStalled) entry = ledger.entry(link, Doing.Stalled);
    else if (next) entry = ledger.entry(link, Doing.Stuck);
    else if (isWaiting)
      entry = ledger.entry(link, Doing.Blocked, actor.awaits, trace.b.get(actor.awaits));
    else entry = ledger.entry(link, actor.doing);
    entry.account.isRead = (trace.flags.get(section) & Flag.Read) !== 0;
    if (actor.doing !== Doing.Running && trace.flags.get(actor.began) & Flag.Inferred)
      entry.account.isInferred = true;
    line.flows.push({ entry, share, actor, lock, began: actor.began });
  }
}
