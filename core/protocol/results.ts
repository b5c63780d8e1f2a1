/** What `compare` and `bench` save, and what the terminal and the viewer call each figure. */
import type { Footprint } from '../catalog/declaration';
import type { SectionTime, SimulatedMachine } from '../trace/simulation';
import type { Note } from '../trace/tables';
import { formatCount, formatDuration, formatShare } from '../units';
import type { Breakdown } from './virtual';

export { bytesPerLock } from '../catalog/wording';
export { TIME_LABELS, TIME_PARTS } from '../trace/simulation';

export interface Metric {
  title: string;
  /** For a column's head. */
  short: string;
  meaning: string;
  /** Missing where neither direction is better in itself. */
  better?: 'higher' | 'lower';
  /** The range of a figure that has one. */
  bounds?: readonly [number, number];
  format(value: number): string;
}

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const EVEN_TO_STARVED = {
  better: 'lower',
  bounds: [0.5, 1],
  format: (x: number) => x.toFixed(2),
} as const;

const DEFINITIONS = {
  throughput: {
    title: 'Throughput',
    short: 'per second',
    meaning: 'critical sections a second',
    better: 'higher',
    format: (rate) => compact.format(rate),
  },
  durationNs: {
    title: 'Run time',
    short: 'run time',
    meaning: 'from the first request to the last release',
    better: 'lower',
    format: formatDuration,
  },
  waitP99Ns: {
    title: 'Tail latency',
    short: 'p99 wait',
    meaning: 'p99 of the wait for the lock',
    better: 'lower',
    format: formatDuration,
  },
  waitMaxNs: {
    title: 'Longest wait',
    short: 'max wait',
    meaning: 'of any one acquisition',
    better: 'lower',
    format: formatDuration,
  },
  latencyP50Ns: {
    title: 'Median latency',
    short: 'median',
    meaning: 'from lock to unlock',
    better: 'lower',
    format: formatDuration,
  },
  latencyP99Ns: {
    title: 'Tail latency',
    short: 'p99',
    meaning: 'p99, from lock to unlock',
    better: 'lower',
    format: formatDuration,
  },
  fairness: {
    title: 'Fairness',
    short: 'fairness',
    meaning: "the busier half's share of turns: 0.5 is even",
    ...EVEN_TO_STARVED,
  },
  usageFairness: {
    title: 'Usage fairness',
    short: 'usage',
    meaning: "the busier half's share of lock time: 0.5 is even",
    ...EVEN_TO_STARVED,
  },
  aborts: {
    title: 'Aborts',
    short: 'aborts',
    meaning: 'the share of tries that are rolled back',
    better: 'lower',
    format: formatShare,
  },
  crossSocket: {
    title: 'Cross-socket hand-offs',
    short: 'cross-socket',
    meaning: 'to a critical section on another socket',
    better: 'lower',
    format: formatShare,
  },
  meanBatch: {
    title: 'Batch size',
    short: 'batch',
    meaning: 'the mean of combined or grouped waiters',
    format: (size) => size.toFixed(1),
  },
  transfersWithin: {
    title: 'Transfers within a socket',
    short: 'lines within',
    meaning: 'cache lines moved per critical section',
    better: 'lower',
    format: (count) => count.toFixed(1),
  },
  transfersAcross: {
    title: 'Transfers across sockets',
    short: 'lines across',
    meaning: 'cache lines moved per critical section',
    better: 'lower',
    format: (count) => count.toFixed(1),
  },
  sectionPreemptions: {
    title: 'vCPU preemptions under a lock',
    short: 'vCPU preemptions',
    meaning: 'times that a hypervisor stopped a critical section',
    better: 'lower',
    format: formatCount,
  },
  guestShare: {
    title: "The guest's share",
    short: 'CPU share',
    meaning: 'of the CPU time that it and its neighbour got',
    bounds: [0, 1],
    format: (share) => `${(100 * share).toFixed(1)}%`,
  },
} as const satisfies Record<string, Metric>;

export type MetricId = keyof typeof DEFINITIONS;
export const METRICS: Readonly<Record<MetricId, Metric>> = DEFINITIONS;

/** One that does not apply is missing. */
export type Figures = Partial<Record<MetricId, number>>;

export interface Measured {
  /** Those of the run with the median throughput. */
  figures: Figures;
  /** Over all runs, if there were several. */
  lowest?: Figures;
  highest?: Figures;
  /** On a simulated machine: where the time from one section's start to the next one's goes. */
  sectionTime?: SectionTime;
}

/** The metrics that at least one of them has. */
export function metricsIn(all: readonly Measured[]): MetricId[] {
  const ids = Object.keys(METRICS) as MetricId[];
  return ids.filter((id) => all.some(({ figures }) => figures[id] !== undefined));
}

export function formatFigure({ figures }: Measured, id: MetricId): string {
  const value = figures[id];
  return value === undefined ? '–' : METRICS[id].format(value);
}

export interface ComparedRun extends Measured {
  label: string;
  acquisitions: number;
  /** The one with the most waiting, which the fairness figures are about. */
  mainLock?: string;
  exitStatus?: number;
  /** Relative to the file of the results. Missing if it was not kept. */
  trace?: string;
  /** For a run with vCPUs. */
  vcpus?: Breakdown;
}

export interface Comparison {
  kind: 'comparison';
  title: string;
  notes: Note[];
  runs: ComparedRun[];
  /** Between recordings that were made apart, as before and after a fix. */
  changes?: Change[];
}

/** A class of locks, or a cause, whose waiting differs between the runs. */
export interface Change {
  type: 'cause' | 'class';
  label: string;
  /** By run. */
  waitNs: number[];
}

export const CHANGE_TYPES: readonly (readonly [Change['type'], string])[] = [
  ['cause', 'cause'],
  ['class', 'lock'],
];

/** From the first run to the last. */
export function describeChange({ waitNs }: Change): string {
  const [before, after] = [waitNs[0], waitNs[waitNs.length - 1]];
  if (before === after) return 'the same';
  if (before === 0 || after === 0) return before === 0 ? 'new' : 'gone';
  if (after > 2 * before)
    return `${formatCount(Number((after / before).toPrecision(2)))} times as much`;
  const share = formatShare(Math.min(Math.abs(after - before) / before, after < before ? 0.99 : 1));
  return `${share} ${after < before ? 'less' : 'more'}`;
}

export interface SweepPoint extends Measured {
  threads: number;
  oversubscribed: boolean;
}

export interface FactorStep extends Measured {
  label: string;
  settings: string[];
  /** Why a difference to the step before is not this optimisation's doing, in a few words. */
  caveat?: string;
}

/** Each step adds one optimisation to those before. */
export interface FactorAnalysis {
  /** Or a sample. */
  lock: string;
  threads: number;
  oversubscribed: boolean;
  steps: FactorStep[];
  /** Where the steps are sizes of Ordo's boundary instead: the one with the measured size. */
  baseline?: number;
}

export interface Sweep {
  kind: 'sweep';
  title: string;
  notes: Note[];
  /** How many threads can run at once, and after how many the next real socket begins. */
  cpus: number;
  socketEnds: number[];
  series: { label: string; points: SweepPoint[]; bytes?: Footprint }[];
  factors: FactorAnalysis[];
  machine?: SimulatedMachine;
}

export type Results = Comparison | Sweep;

/** A step's throughput over that of the one before or the baseline, unless that would mislead. A simulated run `isExact`. */
export function describeGain(
  { steps, baseline }: FactorAnalysis,
  index: number,
  isExact = false,
): string {
  if (index === baseline) return 'as measured';
  const base = baseline ?? index - 1;
  if (!(base in steps)) return '';
  if (steps[index].caveat) return steps[index].caveat;
  const isAbove = (x: number, y: number): boolean =>
    (steps[x].lowest?.throughput ?? Infinity) > (steps[y].highest?.throughput ?? 0);
  const hasNoise = !isExact || steps[index].lowest !== undefined;
  if (hasNoise && !isAbove(index, base) && !isAbove(base, index)) return 'within noise';
  const [before, after] = [base, index].map((i) => steps[i].figures.throughput ?? 0);
  return before > 0 && after > 0 ? `× ${Number((after / before).toPrecision(3))}` : '';
}

/** From the page to VS Code. In a browser, a run's trace is at the relative address `runs/N/`. */
export interface OpenRunMessage {
  type: 'open-run';
  run: number;
}
