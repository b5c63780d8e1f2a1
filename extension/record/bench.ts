/** Sweeps thread counts over the locks, built without tracing. */
import { cpus } from 'node:os';
import { resolve } from 'node:path';
import { fairnessFactor } from '../../core/analysis/usage';
import { findLock } from '../../core/catalog';
import { UserError } from '../../core/errors';
import type { Figures, Measured, Note, Sweep } from '../../core/protocol';
import { medianRun } from '../../core/results/repeats';
import { formatDuration, plural } from '../../core/units';
import { checkResultsPath, saveResults } from '../host/results-file';
import { planSweep, type Job, type SweepOptions } from './bench-plan';
import { build } from './build';
import { STOPPED, wasStopped, type Outcome } from './compare';
import { machineAt } from './machine';
import type { RecordingHost } from './options';
import { needLinux } from './recording';
import { benchTarget } from './targets';
import { runTool } from './tools';

export interface BenchOptions extends SweepOptions {
  /** Of each run. */
  durationMs?: number;
  repeat?: number;
  output: string;
}

/** What samples/bench/sweep.c prints. */
interface Printed {
  elapsedNs: number;
  /** All, and those that a TCLock delegated. */
  writes: number;
  combined: number;
  /** By thread. */
  ops: number[];
  /** In rising order. */
  times: [ns: number, count: number][];
}

interface Run extends Measured {
  /** The share of the writes. */
  combined: number;
}

const FEWEST_COMBINED = 0.01;
const NOISY = 1.5;

export async function bench(options: BenchOptions, host: RecordingHost): Promise<Outcome> {
  needLinux();
  const { durationMs = 200, repeat = 3, sockets, settings = [] } = options;
  const machine = machineAt();
  const { sweep, jobs } = planSweep(options, machine);
  checkResultsPath(options.output);
  const [program] = await build([benchTarget(host.root)], host);
  const signal = AbortSignal.any(
    [host.cancel, host.stop, host.interrupt].flatMap((one) => one ?? []),
  );
  const run = async (
    { name, lock, threads, settings: own, places }: Job,
    ms: number,
  ): Promise<Run> => {
    const args = ['--lock', lock, '--threads', String(threads)];
    if (sockets) args.push('--sockets', String(sockets));
    for (const setting of [...own, `durationMs=${ms}`]) args.push('--set', setting);
    const input = places.map(({ cpu, socket }) => `${cpu} ${socket}\n`).join('');
    const { ok, stdout, stderr } = await runTool(program, args, { input, signal });
    if (!ok)
      throw new UserError(`${name} failed with ${plural(threads, 'thread')}: ${stderr.trim()}`);
    const printed = JSON.parse(stdout) as Printed;
    return { figures: figuresOf(printed), combined: printed.combined / printed.writes };
  };

  // A bad setting shows now, and not when its lock's turn comes.
  for (const job of new Map(jobs.map((one) => [one.name, one])).values())
    await run({ ...job, threads: 1 }, 0);
  host.onStart?.();
  const runs: Run[][] = jobs.map(() => []);
  try {
    for (let turn = 0; turn < repeat * jobs.length; turn++) {
      const job = jobs[turn % jobs.length];
      host.onProgress?.(
        `${job.name} with ${plural(job.threads, 'thread')}, run ${turn + 1} of ${repeat * jobs.length}`,
      );
      runs[turn % jobs.length].push(await run(job, durationMs));
    }
  } catch (error) {
    if (host.cancel?.aborted || !wasStopped(host)) throw error;
  }
  jobs.forEach((job, i) => runs[i].length > 0 && fillIn(job, medianRun(runs[i])));

  const results: Sweep = {
    ...sweep,
    title: `Lock benchmark on ${plural(machine.cpus, 'CPU')} (${cpus().at(0)?.model.trim() ?? process.arch})`,
    notes: [
      ...sweep.notes,
      ...noiseNotes(jobs),
      methodNote(durationMs, repeat, settings),
      ...(wasStopped(host) ? [STOPPED] : []),
    ],
  };
  saveResults(options.output, results);
  return { output: resolve(options.output), results, exitStatus: 0, warnings: [] };
}

function fillIn({ lock, target }: Job, { combined, ...measured }: Run): void {
  Object.assign(target, measured);
  // With few CPUs, whoever runs keeps taking the fast path, and no optimisation comes into play.
  const isIdle = findLock(lock)?.mechanisms.includes('stacks') && !(combined >= FEWEST_COMBINED);
  if (isIdle && 'settings' in target) target.caveat ??= 'hardly combined';
}

function figuresOf({ elapsedNs, ops, times }: Printed): Figures {
  const timed = times.reduce((sum, [, count]) => sum + count, 0);
  const percentile = (share: number): number | undefined => {
    let rank = share * timed;
    return times.find(([, count]) => (rank -= count) <= 0)?.[0];
  };
  return {
    throughput: (ops.reduce((sum, count) => sum + count, 0) / elapsedNs) * 1e9,
    latencyP50Ns: percentile(0.5),
    latencyP99Ns: percentile(0.99),
    fairness: fairnessFactor(ops) ?? undefined,
  };
}

function methodNote(durationMs: number, repeat: number, settings: readonly string[]): Note {
  const runs = repeat === 1 ? 'one run' : `the median of ${repeat} runs`;
  const given = settings.length > 0 ? `, with ${settings.join(' ')}` : '';
  return {
    level: 'info',
    label: 'not traced',
    text: `Threads update shared cache lines under one lock${given}. Each point is ${runs} of ${formatDuration(durationMs * 1e6)}. Latencies come from 1 in 16 operations, and include one reading of the clock.`,
  };
}

function noiseNotes(jobs: readonly Job[]): Note[] {
  const noisy = jobs.filter(
    ({ target }) => (target.highest?.throughput ?? 0) > NOISY * (target.lowest?.throughput ?? 0),
  );
  if (noisy.length <= jobs.length / 4) return [];
  const text = `At ${noisy.length} of ${jobs.length} points, the fastest run was over ${NOISY} times as fast as the slowest. Use an idle machine, or longer runs.`;
  return [{ level: 'warning', label: 'noisy', text }];
}
