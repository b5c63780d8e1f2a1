/** A comparison or a sweep, for a terminal. */
import {
  bytesPerLock,
  CASE_LABELS,
  CASES,
  CHANGE_TYPES,
  describeChange,
  describeGain,
  formatFigure,
  METRICS,
  metricsIn,
  verdictOf,
} from '../protocol';
import type { CaseFigures, Comparison, Measured, Results, Sweep } from '../protocol';
import { paragraph, printable, table } from '../report/terminal';
import { TIME_LABELS, TIME_PARTS } from '../trace/simulation';
import { formatCount, formatDuration, plural } from '../units';

export function resultsText(results: Results): string[] {
  const blocks = results.kind === 'comparison' ? comparisonBlocks(results) : sweepBlocks(results);
  const notes = results.notes.flatMap(({ label, text }) => paragraph(`[${label}] ${text}`));
  const verdict = verdictOf(results).map(printable);
  return [
    ...(verdict.length > 0 ? [...verdict, ''] : []),
    printable(results.title),
    ...[...blocks, notes].flatMap((lines) => (lines.length > 0 ? ['', ...lines] : [])),
  ];
}

function comparisonBlocks({ runs, changes }: Comparison): string[][] {
  const ids = metricsIn(runs);
  const rows = runs.map((run) => [run.label, ...ids.map((id) => formatFigure(run, id))]);
  return [
    table([['', ...ids.map((id) => METRICS[id].short)], ...rows]),
    timeBlock('', runs),
    casesBlock(runs),
    ...changeBlocks(runs, changes),
  ];
}

function timeBlock(when: string, runs: readonly (Measured & { label: string })[]): string[] {
  const rows = runs.flatMap(({ label, sectionTime }) =>
    sectionTime ? [[label, ...TIME_PARTS.map((part) => formatDuration(sectionTime[part]))]] : [],
  );
  if (rows.length === 0) return [];
  return [
    `Where a critical section's time goes${when}`,
    ...table([['', ...TIME_PARTS.map((part) => TIME_LABELS[part])], ...rows]),
  ];
}

function changeBlocks(runs: Comparison['runs'], changes: Comparison['changes']): string[][] {
  if (changes?.length === 0)
    return [['The waiting for each lock, and from each cause, is about the same.']];
  return CHANGE_TYPES.map(([type, title]) => {
    const rows = (changes ?? [])
      .filter((change) => change.type === type)
      .map((change) => [
        change.label,
        ...change.waitNs.map((ns) => (ns > 0 ? formatDuration(ns) : '–')),
        describeChange(change),
      ]);
    const heading = [`waiting by ${title}`, ...runs.map(({ label }) => label), 'change'];
    return rows.length > 0 ? table([heading, ...rows], [0, runs.length + 1]) : [];
  });
}

/** How often each case of double scheduling arose, and the waiting that it caused. */
function casesBlock(runs: Comparison['runs']): string[] {
  const cell = ({ count, lostNs }: CaseFigures): string =>
    `${formatCount(count)}× ${formatDuration(lostNs)}`;
  const rows = CASES.flatMap((name, index) => {
    const all = runs.map(({ vcpus }) => vcpus?.cases[index]);
    if (!all.some((figures) => figures?.count)) return [];
    return [[CASE_LABELS[name], ...all.map((figures) => (figures ? cell(figures) : '–'))]];
  });
  return rows.length > 0 ? table([['', ...runs.map(({ label }) => label)], ...rows]) : [];
}

function footprintBlock(series: Sweep['series']): string[] {
  const rows = series.flatMap(({ label, bytes }) =>
    bytes
      ? [[label, bytesPerLock(bytes), formatCount(bytes.waiter), formatCount(bytes.holder)]]
      : [],
  );
  if (rows.length === 0) return [];
  return [
    "Memory footprint: bytes of the algorithm's own state",
    ...table([['', 'each lock', 'each waiter', 'each holder'], ...rows]),
  ];
}

function sweepBlocks({ series, factors, cpus, machine }: Sweep): string[][] {
  const all = series.flatMap(({ points }) => points);
  const counts = [...new Set(all.map(({ threads }) => threads))].sort((x, y) => x - y);
  const tables = metricsIn(all).map((id) => [
    `${METRICS[id].title}: ${METRICS[id].meaning}`,
    ...table([
      ['threads', ...counts.map((threads) => `${threads} `)],
      ...series
        .filter(({ points }) => metricsIn(points).includes(id))
        .map(({ label, points }) => [
          label,
          ...counts.map((count) => {
            const point = points.find(({ threads }) => threads === count);
            return point ? formatFigure(point, id) + (point.oversubscribed ? '*' : ' ') : '';
          }),
        ]),
    ]),
  ]);
  const analyses = factors.map((analysis) => [
    `${analysis.baseline === undefined ? 'Factor analysis of' : 'The Ordo boundary under'} ${printable(analysis.lock)}, ${plural(analysis.threads, 'thread')}${analysis.oversubscribed ? '*' : ''}: critical sections a second`,
    ...table(
      analysis.steps.map((step, i) => [
        step.label,
        formatFigure(step, 'throughput'),
        describeGain(analysis, i, !!machine),
      ]),
      [0, 2],
    ),
  ]);
  const starred = [...all, ...factors].some(({ oversubscribed }) => oversubscribed);
  const fullest = counts.findLast((threads) => threads <= cpus) ?? counts[0];
  const times = timeBlock(
    `, with ${plural(fullest, 'thread')}`,
    series.flatMap(({ label, points }) =>
      points.filter(({ threads }) => threads === fullest).map((point) => ({ ...point, label })),
    ),
  );
  return [
    ...tables,
    times,
    footprintBlock(series),
    ...analyses,
    starred ? ['* oversubscribed'] : [],
  ];
}
