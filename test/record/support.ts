import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { basename, join } from 'node:path';
import { expect } from 'vitest';
import { checkTrace } from '../../core/replay/check';
import { Flag, Kind } from '../../core/trace/schema';
import { loadTrace } from '../../extension/host/trace-file';
import { CLI, execute, lockscope, ROOT } from '../support/cli';

export const PROGRAMS = join(ROOT, 'test/programs/record');

/** Compiles and records in one scratch folder. */
export function workbench(folder) {
  let files = 0;
  const newTrace = () => join(folder, `${files++}.locktrace`);

  async function compile(
    source,
    { flags = [], name = basename(source).split('.')[0], compiler } = {},
  ) {
    const output = join(folder, name);
    const common = ['-D_GNU_SOURCE', '-g', '-O2', '-pthread', `-I${ROOT}/native-tracer/include`];
    const args = [...common, join(PROGRAMS, source), ...flags, '-o', output];
    const result = await execute(compiler ?? (source.endsWith('.cc') ? 'g++' : 'gcc'), args);
    expect(result.status, result.stderr).toBe(0);
    return output;
  }

  /** Records a command, and insists that the trace opens and passes `check`. */
  async function record(command, { flags = [], through = [], ...options } = {}) {
    const file = newTrace();
    const args = ['record', ...flags, '-o', file, '--', ...command];
    const result = await (through.length > 0
      ? execute(through[0], [...through.slice(1), process.execPath, CLI, ...args], options)
      : lockscope(args, options));
    return { ...result, file, trace: checked(file, result.stderr) };
  }

  /** Starts a recording in a process group of its own, and waits for the program's first output. */
  async function startRecording(command) {
    const file = newTrace();
    const args = [CLI, 'record', '-o', file, '--', ...command];
    const child = spawn(process.execPath, args, {
      detached: true,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const exited = once(child, 'exit').then(([status]) => status);
    const [output] = await once(child.stdout, 'data');
    return { file, pid: child.pid, programPid: parseInt(String(output)), exited };
  }

  return { compile, record, startRecording, newTrace };
}

export function checked(file, context = '') {
  let trace;
  expect(() => (trace = loadTrace(file)), context).not.toThrow();
  expect(checkTrace(trace, 3).violations).toEqual([]);
  return trace;
}

/** The indexes of a trace's events of one kind, on the lock of that name if one is given. */
export function eventsIn(trace, kind, lockName) {
  const found = [];
  for (let event = 0; event < trace.length; event++) {
    if (trace.kind.get(event) !== kind) continue;
    if (!lockName || trace.locks[trace.lock.get(event)]?.name === lockName) found.push(event);
  }
  return found;
}

/** How many sections each lock has, by name. */
export function sections(trace) {
  const counts = {};
  for (const event of eventsIn(trace, Kind.Acquire)) {
    if (trace.flags.get(event) & Flag.Recursive) continue;
    const { name } = trace.locks[trace.lock.get(event)];
    counts[name] = (counts[name] ?? 0) + 1;
  }
  return counts;
}

/** Without the one on steal time, which depends on the machine's neighbours. */
export function notesOf(trace) {
  return trace.meta.notes.filter(({ label }) => !label.startsWith('steal time'));
}

export function labels(trace) {
  return notesOf(trace).map(({ label }) => label);
}
