/** Which runs a sweep makes on a given machine, and what its reader must be told. */
import type { FactorStep, Note, Sweep, SweepPoint } from '../../core/protocol';
import { FACTOR_PLANS } from '../../core/results/factors';
import { variantsOf } from '../../core/results/variants';
import { plural } from '../../core/units';
import type { Machine, Place } from './machine';
import { chooseLock } from '../build/lock-file';
import { boundarySteps, clockedSamples, CLOCKS } from './clocks';
import type { Subject } from './subjects';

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
  /** In place of locks: samples to run under both clocks, or `all`. */
  samples?: readonly string[];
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
  subject: Subject;
  threads: number;
  settings: string[];
  /** Its boundary is too small, so a wrong result is a finding and no failure. */
  mayGoWrong?: boolean;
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
  const samples = clockedSamples(options);
  const variants = samples.length > 0 ? [] : variantsOf(options.locks ?? usual);
  const counts = [...new Set(options.threads ?? usualThreads(machine, samples.length === 0))].sort(
    (x, y) => x - y,
  );
  const jobs: Job[] = [];
  const add = <Target extends Job['target']>(
    name: string,
    subject: Subject,
    threads: number,
    own: string[],
    target: Target,
    mayGoWrong?: boolean,
  ): Target => {
    const pinned = threads <= places.length ? places.slice(0, threads) : [];
    jobs.push({
      name,
      subject,
      mayGoWrong,
      threads,
      settings: [...(options.settings ?? []), ...own],
      places: pinned,
      target,
    });
    return target;
  };

  const series: Sweep['series'] = variants.map(({ label, lock: wanted, settings }) => {
    const lock = chooseLock(wanted, options.cwd);
    const server = Number(lock.entry.mechanisms.includes('server'));
    const points = counts.map((threads) =>
      add(label, lock, threads, settings, {
        threads,
        oversubscribed: threads + server > cpus,
        figures: {},
      }),
    );
    return { label, points, bytes: lock.entry.bytes };
  });

  const plans = FACTOR_PLANS.filter(
    ({ lock }) => options.factors !== false && variants.some((variant) => variant.lock === lock),
  );
  const factors: Sweep['factors'] = plans.map(({ lock, threadsPerCpu, base, steps }) => {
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

  for (const sample of samples) {
    for (const clock of CLOCKS) {
      const label = `${sample}:${clock}`;
      const points = counts.map((threads) =>
        add(label, { sample }, threads, [clock], {
          threads,
          oversubscribed: threads > cpus,
          figures: {},
        }),
      );
      series.push({ label, points });
    }
    if (options.factors === false) continue;
    const threads = counts.findLast((count) => count <= cpus) ?? counts[0];
    const { steps, baseline } = boundarySteps();
    steps.forEach((step, i) =>
      add(
        `${sample} with the boundary ${step.label}`,
        { sample },
        threads,
        step.settings,
        step,
        i < baseline,
      ),
    );
    factors.push({ lock: sample, threads, oversubscribed: threads > cpus, steps, baseline });
  }

  const crowded = [...series.flatMap(({ points }) => points), ...factors].some(
    ({ oversubscribed }) => oversubscribed,
  );
  const notes = [
    ...((machine.isSimulated && socketEnds.length > 0) || samples.length > 0
      ? []
      : [socketNote(options, machine)]),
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

/** Powers of two, each full socket, all CPUs, and with `crowds` twice and four times that. */
function usualThreads({ cpus, socketEnds, cores }: Machine, crowds: boolean): number[] {
  const full = [...[...socketEnds, cores].filter((end) => end < cpus), cpus];
  const powers = Array.from({ length: Math.log2(full[0] / 1.25) + 1 }, (_, i) => 2 ** i);
  return [1, ...powers, ...full, ...(crowds ? [2 * cpus, 4 * cpus] : [])].filter(
    (count) => count <= MAX_BENCH_THREADS,
  );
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
