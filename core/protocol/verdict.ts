/** The answer of `compare` or `bench` in words: which run wins, why, and at what price. */
import { TIME_LABELS, TIME_PARTS } from '../trace/simulation';
import { formatCount, formatDuration, plural } from '../units';
import {
  describeChange,
  type Change,
  type ComparedRun,
  type Measured,
  type Results,
  type Sweep,
} from './results';

type Run = Measured & Pick<ComparedRun, 'label' | 'exitStatus'>;

/** Single runs that differ by less than this are called alike. */
const ALIKE = 1.1;
const WORSE_TAIL = 2;

const rateOf = ({ figures }: Run): number => figures.throughput ?? 0;

function isAhead(run: Run, other: Run): boolean {
  const [least, most] = [run.lowest?.throughput, other.highest?.throughput];
  if (least !== undefined && most !== undefined) return least > most;
  return rateOf(run) >= ALIKE * rateOf(other);
}

function times(run: Run, other: Run): string {
  const ratio = rateOf(run) / rateOf(other);
  const rounded = Number(ratio.toPrecision(ratio < ALIKE ? 3 : 2));
  return `${ratio < 100 ? rounded : formatCount(rounded)} times that of ${other.label}`;
}

function reason(best: Run, rival: Run): string[] {
  const [own, theirs] = [best.sectionTime, rival.sectionTime];
  if (!own || !theirs) return [];
  const [part] = [...TIME_PARTS].sort((x, y) => theirs[y] - own[y] - (theirs[x] - own[x]));
  return [
    `${best.label} gains most on ${TIME_LABELS[part]}: ${formatDuration(own[part])} per critical section, against ${formatDuration(theirs[part])} for ${rival.label}.`,
  ];
}

function price(best: Run, rival: Run): string[] {
  const [own, theirs] = [best, rival].map(({ figures }) => figures.waitP99Ns ?? 0);
  if (theirs === 0 || own < WORSE_TAIL * theirs) return [];
  return [
    `The p99 wait is longer with ${best.label}: ${formatDuration(own)}, against ${formatDuration(theirs)} for ${rival.label}.`,
  ];
}

function ofLocks(runs: readonly Run[]): string[] {
  const ranked = runs
    .filter((run) => !run.exitStatus && rateOf(run) > 0)
    .sort((x, y) => rateOf(y) - rateOf(x));
  if (ranked.length < 2) return [];
  const [best] = ranked;
  const behind = ranked.filter((run) => isAhead(best, run));
  if (behind.length === 0) return ['No run has a clearly higher throughput than the others.'];
  const level = ranked.filter((run) => run !== best && !behind.includes(run));
  const tie =
    level.length > 0 ? `, about level with ${level.map(({ label }) => label).join(', ')}` : '';
  const ratios = [...new Set([behind[0], behind[behind.length - 1]])].map((run) =>
    times(best, run),
  );
  return [
    `${best.label} has the highest throughput${tie}: ${ratios.join(', and ')}.`,
    ...reason(best, behind[0]),
    ...price(best, behind[0]),
    ...(best.lowest || best.sectionTime ? [] : ['Each ran only once, so chance may play a part.']),
  ];
}

/** A fix may take fewer locks, so its throughput says little. */
function ofChanges(runs: readonly Run[], changes: readonly Change[]): string[] {
  const [first, last] = [runs[0], runs[runs.length - 1]];
  const [from, to] = [first, last].map(({ figures }) => figures.durationNs);
  const sizeOf = ({ waitNs }: Change): number => Math.abs(waitNs[0] - waitNs[waitNs.length - 1]);
  const causes = changes.filter(({ type }) => type === 'cause');
  const largest = [...(causes.length > 0 ? causes : changes)]
    .sort((x, y) => sizeOf(y) - sizeOf(x))
    .at(0);
  if (from === undefined || to === undefined) return [];
  const sentences = [
    `The run time goes from ${formatDuration(from)} in ${first.label} to ${formatDuration(to)} in ${last.label}.`,
  ];
  if (largest && sizeOf(largest) > 0)
    sentences.push(
      `The largest change in waiting is for "${largest.label}": ${describeChange(largest)}.`,
    );
  return sentences;
}

/** At the most threads that all have a CPU. Different samples are no rivals. */
function ofSweep({ series }: Sweep): string[] {
  const samples = new Set(series.flatMap(({ label }) => /^(\w+):clock=/.exec(label)?.[1] ?? []));
  const points = series.flatMap(({ label, points }) =>
    points.flatMap((point) => (point.oversubscribed ? [] : { ...point, label })),
  );
  const most = Math.max(...points.map(({ threads }) => threads));
  const sentences =
    samples.size > 1 ? [] : ofLocks(points.filter(({ threads }) => threads === most));
  return sentences.map((text, i) =>
    i === 0 ? `With ${plural(most, 'thread')}, ${text.replace(/^No run/, 'no run')}` : text,
  );
}

/** The first sentence stands alone. There is none where fewer than two runs took a lock. */
export function verdictOf(results: Results): string[] {
  if (results.kind === 'sweep') return ofSweep(results);
  const { runs, changes } = results;
  return changes && runs.length > 1 ? ofChanges(runs, changes) : ofLocks(runs);
}
