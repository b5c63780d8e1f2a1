/** Which runs a sweep makes on a given machine, and what its reader must be told. */
import type { FactorStep, Note, Sweep, SweepPoint } from '../../core/protocol';
import { FACTOR_PLANS } from '../../core/results/factors';
import { variantsOf } from '../../core/results/variants';
import { plural } from '../../core/units';
import type { Machine, Place } from './machine';
import { chooseLock, type ChosenLock } from '../build/lock-file';

export const USUAL_FOR_BENCH = [
  'pthread',
  'ticket',
  'mcs',
  'cna',
  'shfl-spin',
  'shfl-block',
  'tc-spin',
  'tc-block',
];
/** Only there does test-and-set show its collapse. */
export const USUAL_FOR_SIMULATED_BENCH = ['tas', ...USUAL_FOR_BENCH];
export const MAX_BENCH_THREADS = 1024;
/** With fewer, a queue is too short to shuffle or to combine. */
const FEWEST_FOR_FACTORS = 8;

export interface SweepOptions {
  /** Each a lock's name or file, or `lock:key=value`. */
  locks?: readonly string[];
  /** A relative path counts from here. */
  cwd?: string;
  threads?: readonly number[];
  /** Virtual ones. */
  sockets?: number;
  /** Of every lock, or of the workload. */
  settings?: readonly string[];
  /** `false` leaves the factor analyses out. */
  factors?: boolean;
}

export interface Job {
  name: string;
  lock: ChosenLock;
  threads: number;
  settings: string[];
  /** Empty where there are not enough: the scheduler then places the threads. */
  places: Place[];
  /** The point or the step of the sweep that gets its figures. */
  target: SweepPoint | FactorStep;
}

/** The sweep has no figures yet. */
export function planSweep(
  options: SweepOptions,
  machine: Machine,
): { sweep: Omit<Sweep, 'title'>; jobs: Job[] } {
  const { cpus, places, socketEnds } = machine;
  const usual = machine.isSimulated ? USUAL_FOR_SIMULATED_BENCH : USUAL_FOR_BENCH;
  const variants = variantsOf(options.locks ?? usual);
  const counts = [...new Set(options.threads ?? usualThreads(machine))].sort((x, y) => x - y);
  const jobs: Job[] = [];
  const add = <Target extends Job['target']>(
    name: string,
    lock: ChosenLock,
    threads: number,
    own: string[],
    target: Target,
  ): Target => {
    const pinned = threads <= places.length ? places.slice(0, threads) : [];
    jobs.push({
      name,
      lock,
      threads,
      settings: [...(options.settings ?? []), ...own],
      places: pinned,
      target,
    });
    return target;
  };

  const series = variants.map(({ label, lock: wanted, settings }) => {
    const lock = chooseLock(wanted, options.cwd);
    const server = Number(lock.entry.mechanisms.includes('server'));
    const points = counts.map((threads) =>
      add(label, lock, threads, settings, {
        threads,
        oversubscribed: threads + server > cpus,
        figures: {},
      }),
    );
    return { label, points };
  });

  const plans = FACTOR_PLANS.filter(
    ({ lock }) => options.factors !== false && variants.some((variant) => variant.lock === lock),
  );
  const factors = plans.map(({ lock, threadsPerCpu, base, steps }) => {
    const threads = Math.min(Math.max(FEWEST_FOR_FACTORS, threadsPerCpu * cpus), MAX_BENCH_THREADS);
    const hasSockets = !options.sockets && socketEnds.some((end) => threads > end);
    const labelled = [{ label: 'base', forNuma: false }, ...steps].map(({ label, forNuma }, i) => {
      const settings = [...base, ...steps.slice(0, i).map(({ setting }) => setting)];
      const latest = [...new Map(settings.map((text) => [text.split('=')[0], text])).values()];
      const step = {
        label,
        settings: latest,
        caveat: forNuma && !hasSockets ? 'needs real sockets' : undefined,
        figures: {},
      };
      return add(`${lock} ${label}`, chooseLock(lock), threads, latest, step);
    });
    return { lock, threads, oversubscribed: threads > cpus, steps: labelled };
  });

  const crowded = [...series.flatMap(({ points }) => points), ...factors].some(
    ({ oversubscribed }) => oversubscribed,
  );
  const notes = [
    ...(machine.isSimulated && socketEnds.length > 0 ? [] : [socketNote(options, machine)]),
    ...(crowded ? [crowdNote(cpus)] : []),
  ];
  return {
    sweep: {
      kind: 'sweep',
      notes,
      cpus,
      socketEnds: options.sockets ? [] : socketEnds,
      series,
      factors,
    },
    jobs,
  };
}

/** Powers of two, each full socket, all CPUs, and twice and four times that. */
function usualThreads({ cpus, socketEnds, cores }: Machine): number[] {
  const full = [...[...socketEnds, cores].filter((end) => end < cpus), cpus];
  const powers = Array.from({ length: Math.log2(full[0] / 1.25) + 1 }, (_, i) => 2 ** i);
  return [1, ...powers, ...full, 2 * cpus, 4 * cpus].filter((count) => count <= MAX_BENCH_THREADS);
}

function socketNote({ sockets }: SweepOptions, { socketEnds }: Machine): Note {
  if (sockets) {
    const text = `The locks were told of ${plural(sockets, 'virtual socket')}. No hand-off costs more for crossing one, so no difference here is a NUMA speed-up.`;
    return { level: 'origin', label: 'virtual sockets', text };
  }
  if (socketEnds.length === 0) {
    const text = 'The threads ran on one socket, so a NUMA policy can show only what it costs.';
    return { level: 'info', label: 'one socket', text };
  }
  const text =
    'Threads were pinned to whole cores, one socket after another, and then to the other hardware threads of those cores.';
  return { level: 'info', label: plural(socketEnds.length + 1, 'real socket'), text };
}

function crowdNote(cpus: number): Note {
  const text = `With more threads than ${plural(cpus, 'CPU')}, the figures show how a lock copes with the scheduler, and not how it scales.`;
  return { level: 'info', label: 'oversubscribed', text };
}
