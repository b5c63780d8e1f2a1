/** Sweeps thread counts over the locks: on this machine with no tracing, or on a simulated one. */
import { resolve } from 'node:path';
import { UserError } from '../../core/errors';
import { simulationNote } from '../../core/import/locktrace/machine-notes';
import type { Note, Sweep } from '../../core/protocol';
import { medianRun } from '../../core/results/repeats';
import { formatDuration, plural } from '../../core/units';
import { checkResultsPath, saveResults } from '../host/results-file';
import { simulatedMachine } from '../simulator/machine-file';
import { simulatedTestbed } from './simulated-testbed';
import { planSweep, type Job, type SweepOptions } from './plan';
import { CLOCKED_WORKLOAD } from './clocks';
import { isLock } from './subjects';
import { realTestbed, type Run } from './testbed';
import { inParallel } from '../build/build';
import { STOPPED, wasStopped, type Outcome } from '../compare/compare';
import type { MachineOptions, RecordingHost } from '../record/options';
import { needLinux } from '../record/recording';

export interface BenchOptions extends SweepOptions, MachineOptions {
  /** Of each run. */
  durationMs?: number;
  repeat?: number;
  output: string;
}

const FEWEST_COMBINED = 0.01;
const NOISY = 1.5;

export async function bench(options: BenchOptions, host: RecordingHost): Promise<Outcome> {
  needLinux();
  const machine = simulatedMachine(options);
  if (machine && options.sockets)
    throw new UserError('--sockets is for the real machine, and does not go with --machine.');
  const testbed = machine ? simulatedTestbed(machine) : realTestbed(options.sockets);
  const { durationMs, repeat = testbed.usualRepeat, settings = [] } = options;
  const { sweep, jobs } = planSweep(options, testbed.machine);
  checkResultsPath(options.output);
  await testbed.prepare(
    host,
    jobs.map(({ subject }) => subject),
  );
  const signal = AbortSignal.any(
    [host.cancel, host.stop, host.interrupt].flatMap((one) => one ?? []),
  );

  // A bad setting shows now, and not when its lock's turn comes.
  for (const job of new Map(jobs.map((one) => [one.name, one])).values())
    await testbed.run({ ...job, threads: 1 }, 0, 0, signal);
  host.onStart?.();
  const runs: Run[][] = jobs.map(() => []);
  const turns = Array.from({ length: repeat * jobs.length }, (_, turn) => turn);
  const take = async (turn: number): Promise<void> => {
    const [index, round] = [turn % jobs.length, Math.floor(turn / jobs.length)];
    const job = jobs[index];
    host.onProgress?.(
      `${job.name} with ${plural(job.threads, 'thread')}, run ${turn + 1} of ${repeat * jobs.length}`,
    );
    runs[index].push(await testbed.run(job, durationMs, round, signal));
  };
  await inParallel(turns, take, testbed.width).catch((error: unknown) => {
    if (host.cancel?.aborted || !wasStopped(host)) throw error;
  });
  jobs.forEach((job, i) => runs[i].length > 0 && fillIn(job, runs[i]));

  const results: Sweep = {
    ...sweep,
    title: `${options.samples ? 'Timestamp' : 'Lock'} benchmark on ${testbed.title}`,
    notes: [
      ...(machine
        ? [simulationNote(machine), ...sweep.notes]
        : [...sweep.notes, ...noiseNotes(jobs)]),
      testbed.method(durationMs, repeat, settings, options.samples && CLOCKED_WORKLOAD),
      ...(wasStopped(host) ? [STOPPED] : []),
    ],
    machine,
  };
  saveResults(options.output, results);
  return { output: resolve(options.output), results, exitStatus: 0, warnings: [] };
}

function fillIn({ subject, target }: Job, runs: readonly Run[]): void {
  const { figures, lowest, highest, sectionTime, combined, boundaryNs } = medianRun(runs);
  Object.assign(target, { figures, lowest, highest, sectionTime });
  if (!('settings' in target)) return;
  if (boundaryNs !== undefined) target.label += ` (${formatDuration(boundaryNs)})`;
  if (runs.some(({ isWrong }) => isWrong)) target.caveat = 'wrong result';
  // With few CPUs, whoever runs keeps taking the fast path, and no optimisation comes into play.
  const isIdle =
    isLock(subject) &&
    subject.entry.mechanisms.includes('stacks') &&
    !(combined >= FEWEST_COMBINED);
  if (isIdle) target.caveat ??= 'hardly combined';
}

function noiseNotes(jobs: readonly Job[]): Note[] {
  const noisy = jobs.filter(
    ({ target }) => (target.highest?.throughput ?? 0) > NOISY * (target.lowest?.throughput ?? 0),
  );
  if (noisy.length <= jobs.length / 4) return [];
  const text = `At ${noisy.length} of ${jobs.length} points, the fastest run was over ${NOISY} times as fast as the slowest. Use an idle machine, or longer runs.`;
  return [{ level: 'warning', label: 'noisy', text }];
}
