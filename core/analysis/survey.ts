/** The figures of a trace's locks. One pass gives all totals, and the details that will be wanted. */
import type { LockDetail, TimeRange } from '../protocol/statistics';
import { oncePerTrace } from '../trace/derived';
import { putOnShelf, takeFromShelf } from '../trace/shelf';
import type { Trace } from '../trace/trace';
import { indexedPass, walk, type Walk } from '../trace/walk';
import { LockMeters } from './lock-detail';
import { addToLockTotals, LockTable, noLockTotals, rankedBy } from './lock-table';
import { QueueWatch, type Queues } from './queue-watch';
import { stretchesIn } from './ranges';
import { sectionWalk, walkSections } from './sections';

/** A walk measures so many locks in detail, and so many pairs of a lock and a thread. */
const MOST_LOCKS = 256;
const MOST_PAIRS = 16_384;

/** The longest run of `locks` that one walk can measure. */
function affordable({ census, threads }: Trace, locks: readonly number[]): number[] {
  let pairs = 0;
  const costOf = (lock: number): number => Math.min(threads.length, census.eventsOfLock[lock]);
  return locks
    .slice(0, MOST_LOCKS)
    .filter((lock, rank) => (pairs += costOf(lock)) <= MOST_PAIRS || rank === 0);
}

function likelyRanking({ census }: Trace): number[] {
  const { requestsOfLock: requests, eventsOfLock: events } = census;
  const isBefore = (x: number, y: number): number =>
    requests[y] - requests[x] || events[y] - events[x];
  let best: number[] = [];
  for (let lock = 0; lock < events.length; lock++) {
    if (best.length >= MOST_LOCKS && isBefore(best[MOST_LOCKS - 1], lock) <= 0) continue;
    if (best.push(lock) % MOST_LOCKS === 0) best = best.sort(isBefore).slice(0, MOST_LOCKS);
  }
  return best.sort(isBefore);
}

export const surveyPass = indexedPass('survey', (trace) => {
  const totals = noLockTotals(trace);
  const queues = new QueueWatch(trace);
  const meters = new LockMeters(trace, affordable(trace, likelyRanking(trace)));
  const sections = sectionWalk(trace, {}, (section) => {
    addToLockTotals(totals, section);
    if (section.overtaken > 0 || section.contended) queues.add(section);
    meters.add(section);
  });
  return {
    take(stretch) {
      sections.take(stretch);
      meters.count(stretch);
    },
    finish() {
      sections.finish();
      return {
        totals,
        ranked: rankedBy(totals),
        queues: queues.finish(),
        details: meters.details(),
      };
    },
  };
});

const wholeTable = oncePerTrace((trace) => {
  const { totals, ranked } = surveyPass.of(trace);
  return new LockTable(trace, totals, ranked);
});

export function lockTable(trace: Trace, range?: TimeRange): LockTable {
  if (!range) return wholeTable(trace);
  const totals = noLockTotals(trace);
  walkSections(trace, { range }, (section) => addToLockTotals(totals, section));
  return new LockTable(trace, totals);
}

export function queuesOf(trace: Trace): Queues {
  return surveyPass.of(trace).queues;
}

/** All figures of one lock, in all and by thread and site. */
export function lockDetail(trace: Trace, lock: number, range?: TimeRange): LockDetail {
  return lockDetails(trace, [lock], range)[0];
}

/** The same for several, which costs little more than for one. */
export function lockDetails(
  trace: Trace,
  locks: readonly number[],
  range?: TimeRange,
): LockDetail[] {
  const nameOf = (lock: number): string => `detail-${lock}`;
  const known = (lock: number): LockDetail | undefined =>
    surveyPass.of(trace).details.get(lock) ??
    takeFromShelf<LockDetail>(trace.shelf, nameOf(lock))?.[0];
  const details = new Map(locks.map((lock) => [lock, range ? undefined : known(lock)]));
  for (let missing = locks.filter((lock) => !details.get(lock)); missing.length > 0;) {
    const group = affordable(trace, missing);
    missing = missing.slice(group.length);
    for (const [lock, detail] of walk(detailWalk(trace, group, range), stretchesIn(trace, range))) {
      details.set(lock, detail);
      if (!range && locks.length <= MOST_LOCKS) putOnShelf(trace.shelf, nameOf(lock), detail);
    }
  }
  return locks.flatMap((lock) => details.get(lock) ?? []);
}

function detailWalk(
  trace: Trace,
  locks: readonly number[],
  range?: TimeRange,
): Walk<Map<number, LockDetail>> {
  const meters = new LockMeters(trace, locks, range);
  const sections = sectionWalk(trace, { locks, range }, (section) => meters.add(section));
  return {
    take(stretch) {
      sections.take(stretch);
      meters.count(stretch);
    },
    finish() {
      sections.finish();
      return meters.details();
    },
  };
}
