/** One run of the benchmark's workload, and the figures that come of it. */
import { cpus } from 'node:os';
import { fairnessFactor } from '../../core/analysis/usage';
import { UserError } from '../../core/errors';
import type { Measured, Note } from '../../core/protocol';
import { formatDuration, plural } from '../../core/units';
import type { Job } from './plan';
import type { BuildHost } from '../build/build';
import { buildSubjects, isLock, type Subject } from './subjects';
import { machineAt, type Machine } from './machine';
import { benchTarget } from '../build/targets';
import { runTool } from '../build/tools';

export type Point = Pick<
  Job,
  'name' | 'subject' | 'threads' | 'settings' | 'places' | 'mayGoWrong'
>;

export interface Run extends Measured {
  /** The share of the writes that a TCLock delegated. */
  combined: number;
  /** A sample has found its own result wrong. */
  isWrong: boolean;
  /** The Ordo boundary that a sample has used. */
  boundaryNs?: number;
}

/** A machine on which the workload runs. */
export interface Testbed {
  title: string;
  machine: Machine;
  usualRepeat: number;
  /** How many runs may go on at once. */
  width: number;
  /** Builds the workload, for our locks and for these. */
  prepare(host: BuildHost, subjects?: readonly Subject[]): Promise<void>;
  /** Without `ms`, for the usual time. */
  run(point: Point, ms: number | undefined, round: number, signal: AbortSignal): Promise<Run>;
  /** Without `workload`, it is that of the locks. */
  method(
    ms: number | undefined,
    repeat: number,
    settings: readonly string[],
    workload?: string,
  ): Note;
}

/** What samples/support/timed.c and its callers print. */
interface Printed {
  elapsedNs: number;
  /** All, and those that a TCLock delegated. */
  writes?: number;
  combined?: number;
  /** A sample's operations, and the tries of them that were rolled back. */
  done?: number;
  aborts?: number;
  boundaryNs?: number;
  /** By thread. */
  ops: number[];
  /** In rising order. */
  times: [ns: number, count: number][];
}

const USUAL_MS = 200;
const WRONG_RESULT = 1;
export const LOCK_WORKLOAD = 'Threads update shared cache lines under one lock';

export function realTestbed(sockets?: number): Testbed {
  const machine = machineAt();
  let programFor: (subject: Subject) => string;
  return {
    title: `${plural(machine.cpus, 'CPU')} (${cpus().at(0)?.model.trim() ?? process.arch})`,
    machine,
    usualRepeat: 3,
    width: 1,
    async prepare(host, subjects = []) {
      programFor = await buildSubjects(
        (name, main) => benchTarget(host.root, name, main),
        subjects,
        host,
      );
    },
    async run(point, ms = USUAL_MS, _round, signal) {
      const args = [...argumentsOf(point, ms), ...(sockets ? ['--sockets', String(sockets)] : [])];
      const input = point.places.map(({ cpu, socket }) => `${cpu} ${socket}\n`).join('');
      return runOf(point, await runTool(programFor(point.subject), args, { input, signal }));
    },
    method(ms = USUAL_MS, repeat, settings, workload = LOCK_WORKLOAD) {
      const runs = repeat === 1 ? 'one run' : `the median of ${repeat} runs`;
      const given = settings.length > 0 ? `, with ${settings.join(' ')}` : '';
      const text = `${workload}${given}. Each point is ${runs} of ${formatDuration(ms * 1e6)}. Latencies come from 1 in 16 operations, and include one reading of the clock.`;
      return { level: 'info', label: 'not traced', text };
    },
  };
}

export function argumentsOf({ subject, threads, settings }: Point, ms: number): string[] {
  // A sample is timed only if that is not 0.
  const time = isLock(subject) ? `durationMs=${ms}` : `durationUs=${Math.max(ms * 1000, 1)}`;
  const all = [...settings, time].flatMap((setting) => ['--set', setting]);
  return [
    ...(isLock(subject) ? ['--lock', subject.entry.name] : []),
    '--threads',
    String(threads),
    ...all,
  ];
}

export function runOf(
  { name, threads, mayGoWrong }: Point,
  { status, stdout, stderr }: { status: number | null; stdout: string; stderr: string },
): Run {
  const isWrong = status === WRONG_RESULT;
  if (status !== 0 && !(isWrong && mayGoWrong))
    throw new UserError(`${name} failed with ${plural(threads, 'thread')}: ${stderr.trim()}`);
  const printed = JSON.parse(stdout) as Printed;
  const { elapsedNs, ops, times, writes = 0, combined = 0, done, aborts = 0, boundaryNs } = printed;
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
    aborts: done ? aborts / (done + aborts) : undefined,
  };
  return { figures, combined: combined / writes, isWrong, boundaryNs };
}
