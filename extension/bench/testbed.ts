/** One run of the benchmark's workload, and the figures that come of it. */
import { cpus } from 'node:os';
import { fairnessFactor } from '../../core/analysis/usage';
import { UserError } from '../../core/errors';
import type { Measured, Note } from '../../core/protocol';
import { formatDuration, plural } from '../../core/units';
import type { Job } from './plan';
import type { BuildHost } from '../build/build';
import { buildWithLocks, type ChosenLock, type Programs } from '../build/lock-file';
import { machineAt, type Machine } from './machine';
import { benchTarget } from '../build/targets';
import { runTool } from '../build/tools';

export type Point = Pick<Job, 'name' | 'lock' | 'threads' | 'settings' | 'places'>;

export interface Run extends Measured {
  /** The share of the writes that a TCLock delegated. */
  combined: number;
}

/** A machine on which the workload runs. */
export interface Testbed {
  title: string;
  machine: Machine;
  usualRepeat: number;
  /** How many runs may go on at once. */
  width: number;
  /** Builds the workload, for our locks and for these. */
  prepare(host: BuildHost, locks?: readonly ChosenLock[]): Promise<void>;
  /** Without `ms`, for the usual time. */
  run(point: Point, ms: number | undefined, round: number, signal: AbortSignal): Promise<Run>;
  method(ms: number | undefined, repeat: number, settings: readonly string[]): Note;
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

const USUAL_MS = 200;

export function realTestbed(sockets?: number): Testbed {
  const machine = machineAt();
  let programFor: Programs;
  return {
    title: `${plural(machine.cpus, 'CPU')} (${cpus().at(0)?.model.trim() ?? process.arch})`,
    machine,
    usualRepeat: 3,
    width: 1,
    async prepare(host, locks = []) {
      programFor = await buildWithLocks(benchTarget(host.root), locks, host);
    },
    async run(point, ms = USUAL_MS, _round, signal) {
      const args = [...argumentsOf(point, ms), ...(sockets ? ['--sockets', String(sockets)] : [])];
      const input = point.places.map(({ cpu, socket }) => `${cpu} ${socket}\n`).join('');
      return runOf(point, await runTool(programFor(point.lock), args, { input, signal }));
    },
    method(ms = USUAL_MS, repeat, settings) {
      const runs = repeat === 1 ? 'one run' : `the median of ${repeat} runs`;
      const given = settings.length > 0 ? `, with ${settings.join(' ')}` : '';
      const text = `Threads update shared cache lines under one lock${given}. Each point is ${runs} of ${formatDuration(ms * 1e6)}. Latencies come from 1 in 16 operations, and include one reading of the clock.`;
      return { level: 'info', label: 'not traced', text };
    },
  };
}

export function argumentsOf({ lock, threads, settings }: Point, ms: number): string[] {
  const all = [...settings, `durationMs=${ms}`].flatMap((setting) => ['--set', setting]);
  return ['--lock', lock.entry.name, '--threads', String(threads), ...all];
}

export function runOf(
  { name, threads }: Point,
  { status, stdout, stderr }: { status: number | null; stdout: string; stderr: string },
): Run {
  if (status !== 0)
    throw new UserError(`${name} failed with ${plural(threads, 'thread')}: ${stderr.trim()}`);
  const { elapsedNs, ops, times, writes, combined } = JSON.parse(stdout) as Printed;
  const timed = times.reduce((sum, [, count]) => sum + count, 0);
  const percentile = (share: number): number | undefined => {
    let rank = share * timed;
    return times.find(([, count]) => (rank -= count) <= 0)?.[0];
  };
  const figures = {
    throughput: (ops.reduce((sum, count) => sum + count, 0) / elapsedNs) * 1e9,
    latencyP50Ns: percentile(0.5),
    latencyP99Ns: percentile(0.99),
    fairness: fairnessFactor(ops) ?? undefined,
  };
  return { figures, combined: combined / writes };
}
