import type { LockDetail, TimeRange } from '../protocol/statistics';
import { oncePerTrace } from '../trace/derived';
import { eventsOfLock } from '../trace/lock-index';
import { locationOfSite, lockRef } from '../trace/names';
import { kindName, NONE } from '../trace/schema';
import { userFrame } from '../trace/tables';
import type { Trace } from '../trace/trace';
import { SectionWalker, WHOLE_TRACE, type Section } from './sections';
import { lineOfSite } from './source-lines';
import { fairnessFactor, UsageMeter } from './usage';

interface SiteMeter {
  meter: UsageMeter;
  acquisitionsByThread: Map<number, { count: number }>;
}

const DETAILS_KEPT = 256;
const wholeDetails = oncePerTrace(() => new Map<number, LockDetail>());

/** All figures of one lock, in all and by thread and site. */
export function lockDetail(trace: Trace, lock: number, range?: TimeRange): LockDetail {
  if (range) return measure(trace, lock, range);
  const kept = wholeDetails(trace);
  const detail = kept.get(lock) ?? measure(trace, lock, WHOLE_TRACE);
  if (kept.size < DETAILS_KEPT) kept.set(lock, detail);
  return detail;
}

function measure(trace: Trace, lock: number, range: TimeRange): LockDetail {
  const all = new UsageMeter(trace);
  const threads = new Map<number, UsageMeter>();
  const sites = new Map<number, SiteMeter>();
  const lines = lineOfSite(trace);
  let delegated = 0;

  new SectionWalker(trace, range).walk(lock, (section) => {
    if (!section.counted && section.waitNs === 0 && section.holdNs === 0) return;
    all.add(section);
    if (section.counted && trace.by[section.acquire] !== section.thread) delegated++;
    let thread = threads.get(section.thread);
    if (!thread) threads.set(section.thread, (thread = new UsageMeter(trace)));
    thread.add(section);
    if (section.site === NONE) return;
    let site = sites.get(lines[section.site]);
    if (!site) {
      site = { meter: new UsageMeter(trace), acquisitionsByThread: new Map() };
      sites.set(lines[section.site], site);
    }
    addToSite(site, section);
  });

  const { holdNs } = all.totals;
  return {
    ...lockRef(trace, lock),
    site: locationOfSite(trace, trace.locks[lock].site),
    ...all.usage(holdNs),
    fairness: fairnessFactor(Array.from(threads.values(), ({ totals }) => totals.acquisitions)),
    threads: Array.from(threads, ([thread, meter]) => ({ thread, ...meter.usage(holdNs) })).sort(
      (x, y) => y.holdNs - x.holdNs,
    ),
    sites: Array.from(sites, ([site, { meter, acquisitionsByThread }]) => ({
      location: userFrame(trace.sites[site]),
      ...meter.usage(holdNs),
      fairness: fairnessFactor(Array.from(acquisitionsByThread.values(), ({ count }) => count)),
    })).sort((x, y) => y.waitNs - x.waitNs || y.acquisitions - x.acquisitions),
    counts: countEvents(trace, lock, range),
    delegated,
  };
}

function addToSite({ meter, acquisitionsByThread }: SiteMeter, section: Section): void {
  meter.add(section);
  let tally = acquisitionsByThread.get(section.thread);
  if (!tally) acquisitionsByThread.set(section.thread, (tally = { count: 0 }));
  if (section.counted) tally.count++;
}

function countEvents(trace: Trace, lock: number, { from, to }: TimeRange): Record<string, number> {
  const counts = new Uint32Array(256);
  const events = eventsOfLock(trace, lock);
  for (let i = 0; i < events.length; i++) {
    const time = trace.time[events[i]];
    if (time >= from && time <= to) counts[trace.kind[events[i]]]++;
  }
  return countsByName(counts);
}

export function countsByName(byKind: Uint32Array): Record<string, number> {
  const counts: Record<string, number> = {};
  byKind.forEach((count, kind) => {
    if (count > 0) counts[kindName(kind)] = count;
  });
  return counts;
}
