/** The figures of a trace's locks. A large trace is walked as seldom as possible. */
import type { LockDetail, TimeRange } from '../protocol/statistics';
import { oncePerTrace } from '../trace/derived';
import type { Trace } from '../trace/trace';
import { LockMeters } from './lock-detail';
import { LockTable, LockTotals } from './lock-table';
import { QueueWatch } from './queue-watch';
import { walkSections } from './sections';

/** With so few pairs of a lock and a thread, each lock gets its full figures in the first walk. */
const FEW_PAIRS = 1024;
const DETAILS_KEPT = 256;

const surveyOf = oncePerTrace((trace) => {
  const totals = new LockTotals(trace);
  const queues = new QueueWatch(trace);
  const meters = new LockMeters(
    trace,
    trace.locks.length * trace.threads.length <= FEW_PAIRS ? [...trace.locks.keys()] : [],
  );
  walkSections(trace, {}, (section) => {
    totals.add(section);
    queues.add(section);
    meters.add(section);
  });
  return { table: new LockTable(trace, totals), queues, details: meters.details() };
});

export function lockTable(trace: Trace, range?: TimeRange): LockTable {
  if (!range) return surveyOf(trace).table;
  const totals = new LockTotals(trace);
  walkSections(trace, { range }, (section) => totals.add(section));
  return new LockTable(trace, totals);
}

export function queuesOf(trace: Trace): QueueWatch {
  return surveyOf(trace).queues;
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
  const kept = range ? new Map<number, LockDetail>() : surveyOf(trace).details;
  const missing = locks.filter((lock) => !kept.has(lock));
  const meters = new LockMeters(trace, missing);
  walkSections(trace, { locks: missing, range }, (section) => meters.add(section));
  const measured = meters.details(range);
  for (const [lock, detail] of measured) if (kept.size < DETAILS_KEPT) kept.set(lock, detail);
  return locks.flatMap((lock) => measured.get(lock) ?? kept.get(lock) ?? []);
}
