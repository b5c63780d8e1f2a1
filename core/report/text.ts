/** The report for people. */
import type { Distribution, SourceLocation } from '../protocol';
import { describeLocation } from '../trace/names';
import { formatCount, formatDuration, formatShare, plural } from '../units';
import type { FindingReport, FullLock, Report } from './report';
import { paragraph, printable, table } from './terminal';
import { vcpuBlocks } from './vcpus';

const LOCKS_EXPLAINED = 3;
const ROWS_PER_LOCK = 8;
const UNKNOWN = '?';

export function reportText({ summary, lockCount, top }: Report, title: string): string {
  const { events, threads, durationNs, notes, findings, range, exitStatus } = summary;
  const facts = [
    plural(events, 'event'),
    plural(threads.length, 'thread'),
    plural(lockCount, 'lock'),
    formatDuration(durationNs),
    ...(exitStatus ? [`exit status ${exitStatus}`] : []),
  ];
  const within = range ? ` from ${formatDuration(range.from)} to ${formatDuration(range.to)}` : '';
  const blocks = [
    [printable(title), facts.join(' · ')],
    notes.flatMap(({ label, text }) => paragraph(`[${label}] ${text}`)),
    [findings.length === 0 ? 'No findings.' : 'FINDINGS'],
    ...findings.map(findingLines),
    ...(summary.vcpus ? vcpuBlocks(summary.vcpus) : []),
    top.length === 0 ? [] : [`LOCKS${within}`, ...lockTable(top, lockCount)],
    ...top
      .filter((lock, rank) => rank === 0 || (rank < LOCKS_EXPLAINED && lock.contended > 0))
      .flatMap(lockBlocks),
  ];
  return `${blocks
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}

function findingLines(finding: FindingReport, rank: number): string[] {
  const { kind, title, message, remedy, places, lostNs, event, inferred } = finding;
  const facts = [
    kind,
    ...(lostNs > 0 ? [`${formatDuration(lostNs)} of waiting`] : []),
    `event ${formatCount(event)}`,
    ...(inferred ? ['inferred'] : []),
  ];
  return [
    `${rank + 1}. ${printable(title)} (${facts.join(', ')})`,
    ...paragraph(message, '   '),
    ...paragraph(`Try: ${remedy}`, '   '),
    ...places.map(({ label, location }) => printable(`   ${pathOf(location)}: ${label}`)),
  ];
}

/** `file:line`, which terminals turn into a link. */
function pathOf(location: SourceLocation): string {
  return location.file ? `${location.file}:${location.line}` : describeLocation(location);
}

function lockTable(locks: readonly FullLock[], lockCount: number): string[] {
  const lines = table(
    [
      ['lock', 'kind', 'acquisitions', 'contended', 'waited', 'held'],
      ...locks.map(({ name, kind, acquisitions, contended, waitNs, holdNs, waitsOnly }) => [
        name,
        kind,
        kind === 'futex' ? UNKNOWN : formatCount(acquisitions),
        formatCount(contended),
        formatDuration(waitNs),
        waitsOnly ? UNKNOWN : formatDuration(holdNs),
      ]),
    ],
    [0, 1],
  );
  const more = lockCount - locks.length;
  return more > 0 ? [...lines, `and ${formatCount(more)} more; --top N shows them`] : lines;
}

function lockBlocks(lock: FullLock): string[][] {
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
    ...(delegated > 0 ? [plural(delegated, 'delegated section')] : []),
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
          .slice(0, ROWS_PER_LOCK)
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
    const more = rows.length - ROWS_PER_LOCK;
    return more > 0 ? [...lines, `and ${formatCount(more)} more; --json has them`] : lines;
  };
  const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);
  return [
    [
      printable(lock.name),
      ...indented([
        ...(waitsOnly ? [] : [facts.join(' · ')]),
        ...table([
          ['', 'p50', 'p90', 'p99', 'max'],
          spread('wait', lock.wait),
          ...(waitsOnly ? [] : [spread('hold', lock.hold)]),
        ]),
      ]),
    ],
    indented(usageTable('line', lock.sites)),
    indented(usageTable('thread', lock.threads)),
  ];
}
