/** What `lockscope report` says, as data. docs/cli.md describes its JSON. */
import { waitingOf } from '../analysis/causes/pass';
import { classRows, otherWaits, sampleCounts } from '../analysis/causes/summary';
import { classesOf } from '../analysis/classes';
import { findingsOf } from '../analysis/findings/findings';
import { countsByName } from '../analysis/lock-detail';
import type { LockTable } from '../analysis/lock-table';
import { lockDetails, lockTable } from '../analysis/survey';
import { analyse } from '../analysis/analyse';
import { walkSections } from '../analysis/sections';
import { lineOfSite } from '../analysis/source-lines';
import { addToTotals, noTotals } from '../analysis/usage';
import type { Finding, LockDetail, SourceLocation, TimeRange, Totals, Usage } from '../protocol';
import type { ClassRow, WaitingSummary } from '../protocol/causes';
import type { CaseFigures, GuestFigures } from '../protocol/virtual';
import { fromIndex } from '../trace/derived';
import { kindCounts } from '../trace/lock-index';
import { threadName } from '../trace/names';
import { NONE } from '../trace/schema';
import { userFrame, type ThreadInfo, type TraceMeta } from '../trace/tables';
import { durationOf, type Trace } from '../trace/trace';
import { breakdownOf } from '../virtual/breakdown';
import { pictureReport, type PictureReport } from './blocked';

export interface ReportOptions {
  /** How many locks get percentiles, blame and figures by thread. */
  top: number;
  /** Bounds the figures of the locks. Findings are always about the whole trace. */
  range?: TimeRange;
}

export interface Summary extends Omit<TraceMeta, 'format' | 'samples'>, PictureReport {
  events: number;
  durationNs: number;
  range?: TimeRange;
  source: { format: string; samples?: number };
  counts: Record<string, number>;
  threads: ThreadInfo[];
  findings: FindingReport[];
  time: WaitingSummary['time'];
  threadSamples: WaitingSummary['samples'];
  classes: ClassRow[];
  otherWaits: WaitingSummary['otherWaits'];
  /** In a trace with vCPUs. */
  vcpus?: {
    guests: GuestFigures[];
    cases: (Omit<CaseFigures, 'worst'> & { worstEvent: number | null })[];
  };
}

/** A finding in the terms of the report: tids and names where the viewer has indexes. */
export interface FindingReport extends Omit<Finding, 'lock' | 'cycle' | 'position'> {
  /** The line of `lockscope events` that shows its moment. */
  event: number;
  timeNs: number;
  lock: string | null;
  cycle?: {
    tid: number;
    holds: string | null;
    heldAt: SourceLocation | null;
    wants: string | null;
    wantedAt: SourceLocation | null;
  }[];
}

export interface BriefLock extends Totals {
  name: string;
  kind: string;
  id: string;
  /** Its entry in `classes` has the same. */
  class: number;
  site: SourceLocation | null;
  waitsOnly?: true;
  settings?: Readonly<Record<string, number | string>>;
  sites: (SourceLocation & Totals)[];
}

export interface FullLock
  extends BriefLock, Usage, Pick<LockDetail, 'fairness' | 'counts' | 'delegated'> {
  sites: (SourceLocation & Usage & { fairness: number | null })[];
  threads: (Usage & { tid: number; name: string })[];
}

export interface Report {
  summary: Summary;
  lockCount: number;
  /** The locks with the most waiting. */
  top: FullLock[];
  /** All others, made one at a time: there may be half a million. */
  rest: Iterable<BriefLock>;
}

export function reportOn(trace: Trace, { top, range }: ReportOptions): Report {
  const { format, samples, ...meta } = trace.meta;
  analyse(trace);
  const table = lockTable(trace, range);
  // Before the findings, which then need no pass of their own for these locks.
  const details = lockDetails(trace, table.ranked.slice(0, top), range);
  return {
    summary: {
      events: trace.length,
      durationNs: durationOf(trace),
      range,
      source: { format, samples },
      ...meta,
      counts: countsByName(kindCounts(trace)),
      threads: [...trace.threads],
      findings: findingsOf(trace).map((finding) => findingReport(trace, finding)),
      ...pictureReport(trace),
      time: waitingOf(trace, range).time,
      threadSamples: sampleCounts(trace),
      classes: classRows(trace, range, table),
      otherWaits: otherWaits(trace, range),
      vcpus: vcpuReport(trace),
    },
    lockCount: table.ranked.length,
    top: details.map((detail) => fullLock(trace, detail)),
    rest: briefLocks(trace, table, top, range),
  };
}

/** The report as one JSON object, in pieces. */
export function* reportJson({ summary, top, rest }: Report): Generator<string> {
  yield `${JSON.stringify(summary).slice(0, -1)},"locks":[`;
  let separator = '\n';
  for (const locks of [top, rest]) {
    for (const lock of locks) {
      yield separator + JSON.stringify(lock);
      separator = ',\n';
    }
  }
  yield '\n]}\n';
}

function vcpuReport(trace: Trace): Summary['vcpus'] {
  const breakdown = breakdownOf(trace);
  if (!breakdown) return undefined;
  const cases = breakdown.cases.map(({ worst, ...figures }) => ({
    ...figures,
    worstEvent: worst?.position ?? null,
  }));
  return { guests: breakdown.guests, cases };
}

function findingReport(trace: Trace, { position, lock, cycle, ...rest }: Finding): FindingReport {
  return {
    ...rest,
    event: position,
    timeNs: trace.time.get(position - 1),
    lock: lock?.name ?? rest.lockClass ?? null,
    cycle: cycle?.map(({ thread, holds, heldAt, wants, wantedAt }) => ({
      tid: trace.threads[thread].tid,
      holds: holds?.name ?? null,
      heldAt,
      wants: wants?.name ?? null,
      wantedAt,
    })),
  };
}

function fullLock(trace: Trace, { lock, sites, threads, ...figures }: LockDetail): FullLock {
  const { id, settings } = trace.locks[lock];
  return {
    ...figures,
    id,
    class: classesOf(trace).ofLock[lock],
    settings,
    sites: sites.map(({ location, ...usage }) => ({ ...location, ...usage })),
    threads: threads.map(({ thread, ...usage }) => ({
      tid: trace.threads[thread].tid,
      name: threadName(trace, thread),
      ...usage,
    })),
  };
}

const [UNSEEN, SEVERAL] = [-2, -3];

interface LinesOfLocks {
  onlyLine: Int32Array;
  /** The locks that are taken from several lines. */
  byLock: Map<number, Map<number, Totals>>;
}

function linesOfLocks(trace: Trace, locks: readonly number[], range?: TimeRange): LinesOfLocks {
  const lines = lineOfSite(trace);
  // Most locks are taken from one line alone, which then has all their figures.
  const onlyLine = new Int32Array(trace.locks.length).fill(UNSEEN);
  walkSections(trace, { locks, range }, ({ lock, site }) => {
    const line = site === NONE ? NONE : lines[site];
    onlyLine[lock] = onlyLine[lock] === UNSEEN || onlyLine[lock] === line ? line : SEVERAL;
  });
  const shared = locks.filter((lock) => onlyLine[lock] === SEVERAL);
  const byLock = new Map(shared.map((lock) => [lock, new Map<number, Totals>()]));
  walkSections(trace, { locks: shared, range }, (section) => {
    const byLine = byLock.get(section.lock);
    if (!byLine || section.site === NONE) return;
    let totals = byLine.get(lines[section.site]);
    if (!totals) byLine.set(lines[section.site], (totals = noTotals()));
    addToTotals(totals, section);
  });
  return { onlyLine, byLock };
}

function* briefLocks(
  trace: Trace,
  table: LockTable,
  top: number,
  range?: TimeRange,
): Generator<BriefLock> {
  const locks = table.ranked.slice(top);
  const { ofLock } = classesOf(trace);
  const find = (): LinesOfLocks => linesOfLocks(trace, locks, range);
  const { onlyLine, byLock } = range ? find() : fromIndex(trace, `lines-after-${top}`, find);
  for (const lock of locks) {
    const byLine =
      byLock.get(lock) ??
      new Map(onlyLine[lock] < 0 ? [] : [[onlyLine[lock], table.totalsOf(lock)]]);
    const { name, kind, id, settings } = trace.locks[lock];
    const sites = [...byLine]
      .sort(([x], [y]) => x - y)
      .map(([site, totals]) => ({
        ...userFrame(trace.sites[site]),
        ...totals,
      }))
      .sort((x, y) => y.waitNs - x.waitNs);
    const { site, waitsOnly } = table.row(lock);
    yield {
      name,
      kind,
      id,
      class: ofLock[lock],
      site,
      waitsOnly,
      settings,
      ...table.totalsOf(lock),
      sites,
    };
  }
}
