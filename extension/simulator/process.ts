/** Runs a program that was built for the simulated machine. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { UserError } from '../../core/errors';
import { USUAL_SKEW_NS } from '../../core/simulator/machine';
import { LATENCIES, type SimulatedMachine, type Traffic } from '../../core/trace/simulation';

/** So many transfers become events. The totals count all. */
const KEPT_TRANSFERS = 200_000;
const PS_PER_NS = 1000;
const SUMMARY = 3;

export interface Simulation {
  program: string;
  args: readonly string[];
  machine: SimulatedMachine;
  /** The trace to append to. */
  trace?: string;
  maxSize?: number;
  /** Runs every turn of a busy loop, where the simulator would only count them. */
  everySpin?: boolean;
  /** Ends the run, with its trace and totals. */
  stop?: AbortSignal;
}

export interface Simulated {
  status: number;
  stdout: string;
  stderr: string;
  /** An error number, -1 at the size limit, or 0. */
  writeError: number;
  traffic: Traffic;
}

export async function simulate(simulation: Simulation): Promise<Simulated> {
  const { program, args, trace, stop } = simulation;
  const child = spawn(program, args, {
    env: { LOCKSCOPE_MACHINE: settingsOf(simulation), LOCKSCOPE_TRACE: trace },
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  const end = (): void => void child.kill('SIGTERM');
  if (stop?.aborted) end();
  stop?.addEventListener('abort', end);
  const [[stdout, stderr, summary]] = await Promise.all([
    Promise.all([1, 2, SUMMARY].map((stream) => text(child.stdio[stream] as Readable))),
    once(child, 'close'),
  ]).finally(() => stop?.removeEventListener('abort', end));
  if (child.exitCode === null || !summary) {
    stop?.throwIfAborted();
    const cause = stderr.trim().replace(/^lockscope: /, '') || (child.signalCode ?? '');
    throw new UserError(`The simulated program failed: ${cause}`);
  }
  const totals = JSON.parse(summary) as Pick<Simulated, 'writeError' | 'traffic'>;
  return { ...totals, status: child.exitCode, stdout, stderr };
}

/** native-tracer/simulator/machine.c reads these. */
function settingsOf({ machine, maxSize, everySpin }: Simulation): string {
  const { sockets, cores, seed, latencies, skewNs = USUAL_SKEW_NS } = machine;
  const skew = Math.round(skewNs * PS_PER_NS);
  const times = LATENCIES.map((key): [string, number] => [
    key.replace(/Ns$/, ''),
    Math.round(latencies[key] * PS_PER_NS),
  ]);
  const rest = { sockets, cores, seed, skew, maxSize, keptTransfers: KEPT_TRANSFERS, everySpin };
  return [...times, ...Object.entries(rest)]
    .flatMap(([key, value]) => (value === undefined ? [] : `${key}=${Number(value)}`))
    .join(' ');
}
