import type { LockDetail, TimeRange } from '../protocol/statistics';
import { lockHeading } from './lock-heading';
import { Kind, kindName, NONE } from '../trace/schema';
import { userFrame } from '../trace/tables';
import { positionAt, type Trace } from '../trace/trace';
import type { Stretch } from '../trace/walk';
import type { Section } from './sections';
import { lineOfSite } from './source-lines';
import { fairnessFactor, UsageMeter } from './usage';

/** Gathers all figures of some locks, in all and by thread and site. */
export class LockMeters {
  private readonly meters: LockMeter[];
  /** By lock, shifted by one for `NONE`: one more than the index of its meter, or 0. */
  private readonly slots: Int32Array;

  /** The positions between which events are counted. */
  private readonly start: number;
  private readonly end: number;

  /** `range` is the one that the sections are cut to. */
  constructor(
    private readonly trace: Trace,
    locks: readonly number[],
    range?: TimeRange,
  ) {
    this.meters = locks.map((lock) => new LockMeter(trace, lock));
    this.slots = new Int32Array(trace.locks.length + 1);
    locks.forEach((lock, index) => (this.slots[lock + 1] = index + 1));
    this.start = range ? positionAt(trace, Math.ceil(range.from) - 1) : 0;
    this.end = range ? positionAt(trace, range.to) : trace.length;
  }

  add(section: Section): void {
    const slot = this.slots[section.lock + 1];
    if (slot > 0) this.meters[slot - 1].add(section);
  }

  count(stretch: Stretch): void {
    const { slots, meters, start, end, trace } = this;
    const { events, pairs } = stretch;
    const { lock } = stretch.values();
    for (let i = 0; i < events.length; i++) {
      const event = events[i];
      if (event < start || event >= end) continue;
      const slot = slots[(pairs[i] === 0 ? trace.lock.get(event) : lock[i]) + 1];
      if (slot === 0) continue;
      const ofPair = pairs[i] > 0 ? Kind.Acquire : Kind.Release;
      meters[slot - 1].counts[pairs[i] === 0 ? trace.kind.get(event) : ofPair]++;
    }
  }

  /** By lock. */
  details(): Map<number, LockDetail> {
    return new Map(this.meters.map((meter) => [meter.lock, meter.detail()]));
  }
}

interface SiteMeter {
  meter: UsageMeter;
  /** By thread. */
  tallies: Map<number, { acquisitions: number }>;
}

/** The meters that one thread's sections go to, as long as it keeps to one line. */
interface Route {
  thread: number;
  meter: UsageMeter;
  line: number;
  site?: { meter: UsageMeter; tally: { acquisitions: number } };
}

class LockMeter {
  readonly counts = new Uint32Array(256);
  private readonly threads = new Map<number, Route>();
  private readonly sites = new Map<number, SiteMeter>();
  private readonly lines: Int32Array;
  private delegated = 0;
  private latest?: Route;

  constructor(
    private readonly trace: Trace,
    readonly lock: number,
  ) {
    this.lines = lineOfSite(trace);
  }

  add(section: Section): void {
    const { thread, counted } = section;
    if (!counted && section.waitNs === 0 && section.holdNs === 0) return;
    if (counted && section.acquire !== NONE && section.delegated) this.delegated++;
    const route = this.latest?.thread === thread ? this.latest : this.routeOf(thread);
    route.meter.add(section);

    const line = section.site === NONE ? NONE : this.lines[section.site];
    if (line !== route.line) route.site = line === NONE ? undefined : this.siteFor(line, thread);
    route.line = line;
    if (!route.site) return;
    route.site.meter.add(section);
    if (counted && section.obtained) route.site.tally.acquisitions++;
  }

  private routeOf(thread: number): Route {
    let route = this.threads.get(thread);
    if (!route) {
      route = { thread, meter: new UsageMeter(), line: NONE, site: undefined };
      this.threads.set(thread, route);
    }
    return (this.latest = route);
  }

  private siteFor(line: number, thread: number): Route['site'] {
    let site = this.sites.get(line);
    if (!site) this.sites.set(line, (site = { meter: new UsageMeter(), tallies: new Map() }));
    let tally = site.tallies.get(thread);
    if (!tally) site.tallies.set(thread, (tally = { acquisitions: 0 }));
    return { meter: site.meter, tally };
  }

  detail(): LockDetail {
    const { trace, lock } = this;
    const heading = lockHeading(trace, lock);
    const all = new UsageMeter();
    for (const { meter } of this.threads.values()) all.absorb(meter);
    const { holdNs } = all;
    const threads = inOrder(this.threads).map(([thread, { meter }]) => ({
      thread,
      ...meter.usage(holdNs),
    }));
    const sites = inOrder(this.sites).map(([site, { meter, tallies }]) => ({
      location: userFrame(trace.sites[site]),
      ...meter.usage(holdNs),
      fairness: heading.waitsOnly
        ? null
        : fairnessFactor(Array.from(tallies.values(), ({ acquisitions }) => acquisitions)),
    }));
    return {
      ...heading,
      ...all.usage(holdNs),
      // Where only waits are seen, their number says nothing of who gets the lock.
      fairness: heading.waitsOnly
        ? null
        : fairnessFactor(threads.map(({ acquisitions }) => acquisitions)),
      threads: threads.sort((x, y) => y.holdNs - x.holdNs || y.waitNs - x.waitNs),
      sites: sites.sort((x, y) => y.waitNs - x.waitNs || y.acquisitions - x.acquisitions),
      counts: countsByName(this.counts),
      delegated: this.delegated,
    };
  }
}

/** So that ties do not depend on where a walk began. */
function inOrder<Value>(map: ReadonlyMap<number, Value>): [number, Value][] {
  return [...map].sort(([x], [y]) => x - y);
}

export function countsByName(byKind: Uint32Array): Record<string, number> {
  const counts: Record<string, number> = {};
  byKind.forEach((count, kind) => {
    if (count > 0) counts[kindName(kind)] = count;
  });
  return counts;
}
