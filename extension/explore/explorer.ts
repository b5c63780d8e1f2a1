/** Runs a sample that was built with native-tracer/explorer, whose main.c is the other side. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { UserError } from '../../core/errors';

/** Where a thread was. Threads count from 0, which is the main one. */
export interface RawPlace {
  thread: number;
  does: string;
  /** Return addresses, innermost first. */
  frames: number[];
}

/** Its departures from the usual order, each as `thread step next`. */
export type Schedule = readonly string[];

export interface Run {
  /** Counted from 1. */
  number: number;
  /** The kind, or nothing. */
  fault: string;
  detail: string;
  names: string[];
  places: RawPlace[];
  departures: RawPlace[];
  schedule: Schedule;
}

/** A run without a fault that is in the trace. Its threads' ids follow `tidsBefore`. */
export interface TracedRun {
  number: number;
  tidsBefore: number;
  schedule: Schedule;
}

export interface Request {
  /**
   * The searches and `replay` stop at a fault. `replay` takes a schedule from each line of the
   * input. `record` takes one, then the source lines of the fault and of each departure.
   */
  mode: 'systematic' | 'random' | 'replay' | 'record';
  input?: readonly string[];
  runs?: number;
  /** A search also stops after so many accesses of memory. */
  accesses?: number;
  seed?: number;
  /** The scenario's. */
  patience?: number;
  /** The only kind at which `replay` stops. */
  fault?: string;
  /** The trace to append to, and how many events of runs with new orders it may take. */
  trace?: string;
  events?: number;
  /** For `record`: the threads of the fault, counted from 1, and its time if that is not the end. */
  thread?: number;
  other?: number;
  at?: number;
}

export interface Answer {
  runs: number;
  accesses: number;
  /** Every schedule with up to so many preemptions has been run. */
  bound: number;
  isComplete: boolean;
  /** The one that has a fault, or was recorded. */
  run?: Run;
  traced: TracedRun[];
}

type Written<Value> = Omit<Value, 'schedule'> & { schedule: string };
type Line =
  | ({ type: 'run' } & Written<Run>)
  | ({ type: 'traced' } & Written<TracedRun>)
  | { type: 'progress'; runs: number }
  | ({ type: 'end' } & Omit<Answer, 'run' | 'traced'>);

export async function ask(
  program: string,
  args: readonly string[],
  { input = [], ...request }: Request,
  { cancel, onRuns }: { cancel?: AbortSignal; onRuns?: (runs: number) => void },
): Promise<Answer> {
  cancel?.throwIfAborted();
  const env = Object.fromEntries(
    Object.entries<string | number | undefined>(request).flatMap(([key, value]) =>
      value === undefined ? [] : [[key.toUpperCase(), String(value)]],
    ),
  );
  const child = spawn(program, args, { env });
  const end = (): void => void child.kill('SIGKILL');
  cancel?.addEventListener('abort', end);
  child.stdin.on('error', () => undefined).end(input.map((line) => `${line}\n`).join(''));

  const found: Pick<Answer, 'run' | 'traced'> = { traced: [] };
  const read = async (): Promise<Answer | undefined> => {
    for await (const json of createInterface(child.stdout)) {
      if (!/^\{"type":.*\}$/.test(json)) continue;
      const line = JSON.parse(json) as Line;
      if (line.type === 'end') return { ...line, ...found };
      if (line.type === 'progress') onRuns?.(line.runs);
      else if (line.type === 'run') found.run = { ...line, schedule: parsed(line.schedule) };
      else found.traced.push({ ...line, schedule: parsed(line.schedule) });
    }
    return undefined;
  };
  const [answer, stderr] = await Promise.all([
    read(),
    text(child.stderr),
    once(child, 'close'),
  ]).finally(() => cancel?.removeEventListener('abort', end));
  cancel?.throwIfAborted();
  if (answer) return answer;
  throw new UserError(`Cannot explore this: ${stderr.trim() || child.signalCode}`);
}

function parsed(schedule: string): Schedule {
  return schedule.split(',').filter(Boolean);
}
