/** The report for people. */
import {
  doubtAbout,
  timeParts,
  type ClassRow,
  type Distribution,
  type OtherWait,
  type Totals,
} from '../protocol';
import { describeLocation } from '../trace/names';
import { formatCount, formatDuration, formatShare, plural } from '../units';
import { awaitsOnlySignals, pictureBlocks } from './blocked';
import { findingLines, frameText } from './findings-text';
import type { FullLock, Report, Summary } from './report';
import { paragraph, printable, table } from './terminal';
import { vcpuBlocks } from './vcpus';

/** How much is listed. */
interface Extent {
  classes: number;
  members: number;
  otherWaits: number;
  locksExplained: number;
  rowsPerLock: number;
}

const BRIEF: Extent = { classes: 5, members: 0, otherWaits: 3, locksExplained: 1, rowsPerLock: 4 };
const FULL: Extent = { classes: 20, members: 8, otherWaits: 20, locksExplained: 3, rowsPerLock: 8 };
const UNKNOWN = '?';

export interface TextOptions {
  /** With the minor findings, the members of classes, and more rows. */
  all?: boolean;
  /** How many classes are listed. */
  top?: number;
  /** Minor findings of these kinds are shown, since they fail the run. */
  failOn?: readonly string[];
}

export function reportText(
  { summary, lockCount, top }: Report,
  title: string,
  options: TextOptions = {},
): string {
  const { events, threads, durationNs, notes, findings, range, exitStatus, classes } = summary;
  // A sample's subject is its lock, down to each thread's use of it.
  const isFull = !!options.all || summary.sample !== undefined;
  const extent = { ...(isFull ? FULL : BRIEF) };
  extent.classes = options.top ?? extent.classes;
  const facts = [
    plural(events, 'event'),
    plural(threads.length, 'thread'),
    plural(lockCount, 'lock'),
    formatDuration(durationNs),
    ...(exitStatus ? [`exit status ${exitStatus}`] : []),
  ];
  const within = range ? ` from ${formatDuration(range.from)} to ${formatDuration(range.to)}` : '';
  const shown = findings.filter(
    ({ kind, minor }) => !minor || !!options.all || options.failOn?.includes(kind),
  );
  const hidden = findings.length - shown.length;
  const estimated = [
    ...classes.slice(0, extent.classes),
    ...summary.otherWaits.slice(0, extent.otherWaits),
  ];
  const blocks = [
    [printable(answerOf(summary))],
    [printable(title), facts.join(' · '), ...timeLines(summary, within)],
    notes.flatMap(({ label, text }) => paragraph(`[${label}] ${text}`)),
    shown.length > 0 ? ['FINDINGS'] : [],
    ...shown.map(findingLines),
    hidden > 0 ? [`${plural(hidden, 'minor finding')} left out; --all shows them.`] : [],
    ...pictureBlocks(summary),
    ...(summary.vcpus ? vcpuBlocks(summary.vcpus) : []),
    classes.length * extent.classes === 0
      ? []
      : [`LOCKS${within}`, ...classTable(classes, top, extent)],
    ...top
      .filter(
        (lock, rank) =>
          (isFull && rank === 0) ||
          (isFull ? lock.contended > 0 : lock.waitNs > 0 && lock.class === classes[0].class),
      )
      .slice(0, extent.locksExplained)
      .flatMap((lock) => lockBlocks(lock, extent.rowsPerLock, isFull || lock.sites.length === 0)),
    otherWaitLines(summary.otherWaits, extent.otherWaits),
    estimated.some(({ samples }) => samples)
      ? ['~ is estimated from samples; --json says from how many.']
      : [],
  ];
  return `${blocks
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}

function answerOf(summary: Summary): string {
  const { findings, time, scheduling } = summary;
  const first = findings.find(({ minor }) => !minor);
  const [{ ns, share }] = timeParts(time, scheduling !== 'none');
  if (!first && awaitsOnlySignals(summary))
    return 'No findings, but every thread waits with no timeout, and only a signal can wake one.';
  if (!first) {
    const doubt = doubtAbout(findings, ns);
    if (doubt) return `No findings. ${doubt}.`;
    return ns > 0
      ? `No findings. Waiting for locks took ${formatDuration(ns)}, ${formatShare(share)} of the threads' time.`
      : 'No findings. No thread waited for a lock.';
  }
  const cost =
    first.cause &&
    `: ${formatDuration(first.lostNs)} of waiting, ${formatShare(first.cause.share)} of all`;
  return `${first.title}${first.title.includes(': ') ? '' : (cost ?? '')}`;
}

function timeLines({ time, scheduling }: Summary, within: string): string[] {
  const parts = timeParts(time, scheduling !== 'none').map(
    ({ label, share }) => `${formatShare(share)} ${label}`,
  );
  return time.lockNs + time.signalNs > 0
    ? paragraph(`Threads' time${within}: ${parts.join(', ')}.`)
    : [];
}

function classTable(
  classes: readonly ClassRow[],
  top: readonly FullLock[],
  extent: Extent,
): string[] {
  const figures = (
    { kind, waitsOnly, samples }: ClassRow,
    { acquisitions, contended, waitNs, holdNs }: Totals,
  ): string[] => [
    kind === 'futex' || samples ? UNKNOWN : formatCount(acquisitions),
    waitsOnly && contended === 0 ? UNKNOWN : formatCount(contended),
    `${samples ? '~' : ''}${formatDuration(waitNs)}`,
    waitsOnly ? UNKNOWN : formatDuration(holdNs),
  ];
  const listed = classes.slice(0, extent.classes);
  const rows = listed.flatMap((row) => [
    [
      row.locks > 1 ? `${row.name} ×${formatCount(row.locks)}` : row.name,
      row.parks ? `${row.kind}, parks a thread` : row.kind,
      ...figures(row, row),
    ],
    ...top
      .filter((lock) => row.locks > 1 && lock.class === row.class)
      .slice(0, extent.members)
      .map((lock) => [`  ${lock.name}`, '', ...figures(row, lock)]),
  ]);
  const more = classes.length - listed.length;
  return [
    ...table([['lock', 'kind', 'acquisitions', 'contended', 'waited', 'held'], ...rows], [0, 1]),
    ...(more > 0 ? [`and ${formatCount(more)} more; --top N shows them`] : []),
  ];
}

function otherWaitLines(waits: readonly OtherWait[], most: number): string[] {
  if (waits.length === 0) return [];
  const rows = waits
    .slice(0, most)
    .map(({ kind, waits: count, waitNs, stack }) => [
      stack.slice(0, 2).map(frameText).join(' ← ') || 'an unknown place',
      kind,
      count === null ? UNKNOWN : formatCount(count),
      `${count === null ? '~' : ''}${formatDuration(waitNs)}`,
    ]);
  const more = waits.length - rows.length;
  return [
    'OTHER WAITS, which are for no lock and so no cause',
    ...table([['call stack', 'kind', 'waits', 'waited'], ...rows], [0, 1]),
    ...(more > 0 ? [`and ${formatCount(more)} more; --json has them`] : []),
  ];
}

function lockBlocks(lock: FullLock, most: number, byThread: boolean): string[][] {
  const { handoffs, fairness, delegated, counts, waitsOnly } = lock;
  const known = (row: string[]): string[] => (waitsOnly ? [row[0], row[2], row[3]] : row);
  const spread = (label: string, { p50, p90, p99, max }: Distribution): string[] => [
    label,
    ...[p50, p90, p99, max].map(formatDuration),
  ];
  const facts = [
    `${plural(handoffs.total, 'hand-off')}, ${formatCount(handoffs.crossCpu)} across CPUs, ${formatCount(handoffs.crossSocket)} across sockets`,
    ...(fairness === null ? [] : [`fairness factor ${fairness.toFixed(2)}`]),
    ...(counts.shuffle ? [plural(counts.shuffle, 'shuffle')] : []),
    ...(delegated > 0 ? [plural(delegated, 'delegated critical section')] : []),
  ];
  const usageTable = (
    label: string,
    rows: readonly (FullLock['threads'][0] | FullLock['sites'][0])[],
  ): string[] => {
    if (rows.length === 0) return [];
    const lines = table(
      [
        [label, 'acquisitions', 'contended', 'waited', 'held', 'share', 'made others wait'],
        ...rows
          .slice(0, most)
          .map((row) => [
            'tid' in row ? row.name : describeLocation(row),
            formatCount(row.acquisitions),
            formatCount(row.contended),
            formatDuration(row.waitNs),
            formatDuration(row.holdNs),
            formatShare(row.share),
            formatDuration(row.blameNs),
          ]),
      ].map(known),
    );
    const more = rows.length - most;
    return more > 0 ? [...lines, `and ${formatCount(more)} more; --json has them`] : lines;
  };
  const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);
  return [
    [
      printable(lock.name),
      ...indented([
        ...(waitsOnly ? [] : [facts.join(' · ')]),
        ...table([
          ['', 'median', 'p90', 'p99', 'max'],
          spread('wait', lock.wait),
          ...(waitsOnly ? [] : [spread('hold', lock.hold)]),
        ]),
      ]),
    ],
    indented(usageTable('line', lock.sites)),
    indented(usageTable('thread', byThread ? lock.threads : [])),
  ];
}
