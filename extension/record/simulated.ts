/** Records a sample on the simulated machine. */
import { basename } from 'node:path';
import { UserError } from '../../core/errors';
import type { Facts } from '../../core/import/locktrace/facts';
import { encodeJsonChunk } from '../../core/import/locktrace/chunks';
import { cutNote } from '../../core/import/locktrace/notes';
import { shapeOf, type SimulatedMachine } from '../../core/trace/simulation';
import { plural } from '../../core/units';
import { build } from '../build/build';
import { recordedFile, withLock } from '../build/lock-file';
import { cutOf, NO_SYMBOLIZER, TIMED_OUT } from './capture';
import type { Recording, RecordingHost, SampleOptions } from './options';
import { PartialTrace } from './partial-trace';
import { BAD_USAGE, sampleRun, type SampleRun } from './sample-arguments';
import { symbolize } from '../stacks/symbolize';
import { simulate } from '../simulator/process';
import { simulatedTarget } from '../build/simulator-targets';

const NEED_THE_REAL_MACHINE = {
  sockets: '--sockets',
  ebpf: '--ebpf',
  sudo: '--sudo',
  usdt: '--usdt',
  pcpus: '--pcpus',
  neighbours: '--neighbours',
  sliceUs: '--slice-us',
} as const;

/** Checks the options, and fills in the defaults: one thread for each core. */
export function simulatedRun(
  options: Omit<SampleOptions, 'output'>,
  machine: SimulatedMachine,
): SampleRun {
  for (const [key, flag] of Object.entries(NEED_THE_REAL_MACHINE)) {
    const value = options[key as keyof typeof NEED_THE_REAL_MACHINE];
    if (value !== undefined && value !== false)
      throw new UserError(`${flag} is for the real machine, and does not go with --machine.`);
  }
  if ((options.hypervisor ?? 'none') !== 'none')
    throw new UserError('The simulated machine has no hypervisor.');
  const { sample, chosen } = sampleRun({ ...options, output: '' });
  if (sample.guest || sample.needsRealClocks) {
    const needs = sample.guest ? 'a hypervisor' : "the CPUs' real clocks";
    throw new UserError(`${sample.name} needs ${needs}, which the simulated machine lacks.`);
  }
  if ((sample.sockets ?? 1) > machine.sockets)
    throw new UserError(`${sample.name} is scripted for ${plural(sample.sockets ?? 1, 'socket')}.`);
  const fills = !sample.scripted && (!sample.ownLock || sample.clocked);
  const free =
    machine.sockets * machine.cores - Number(!!chosen?.entry.mechanisms.includes('server'));
  const threads = options.threads ?? (fills ? Math.max(free, 2) : undefined);
  return sampleRun({ ...options, output: '', threads, pin: false });
}

export async function recordSimulated(
  options: SampleOptions,
  machine: SimulatedMachine,
  host: RecordingHost,
): Promise<Recording> {
  const { sample, chosen, args } = simulatedRun(options, machine);
  const { name, scripted } = sample;
  const target = simulatedTarget(host.root, name, `samples/${name}.c`);
  const [program] = await build([withLock(target, chosen)], host);
  const trace = new PartialTrace(options.output, {
    command: [name, ...args],
    sample: name,
    scripted,
    lockFile: recordedFile(host.root, chosen),
    ...simulatedFacts(machine),
  });
  try {
    host.onStart?.();
    host.onProgress?.(`Simulating ${name} on ${shapeOf(machine)} cores`);
    const timeout = options.timeout && AbortSignal.timeout(Math.ceil(options.timeout * 1000));
    const ends = [host.cancel, host.stop, host.interrupt, timeout || undefined];
    const { status, stdout, stderr, writeError, traffic } = await simulate({
      program,
      args,
      machine,
      trace: trace.path,
      maxSize: options.maxSize,
      stop: AbortSignal.any(ends.flatMap((signal) => signal ?? [])),
    });
    host.cancel?.throwIfAborted();
    for (const [stream, text] of Object.entries({ stdout, stderr }) as ['stdout', string][])
      if (text) (host.onOutput ?? (() => process[stream].write(text)))(text, stream);
    if (status === BAD_USAGE) throw new UserError(`${name} refused its options.`);

    const contents = trace.contents();
    const locate = (file: string): string | undefined =>
      file === basename(program) ? program : undefined;
    const { files, lacksTool } = await symbolize(contents.definitions, locate, host.cancel);
    const notes = lacksTool ? [NO_SYMBOLIZER] : [];
    const exitStatus = timeout && timeout.aborted && status !== 0 ? TIMED_OUT : status;
    const { cut } = trace.complete(
      contents,
      files.map((symbols) => encodeJsonChunk('SYMB', symbols)),
      { exitStatus, cut: cutOf({ writeError, runningThreads: 0 }), notes, traffic },
      options.maxSize,
    );
    const warnings = [...notes, ...(cut === undefined ? [] : [cutNote(cut)])];
    return { output: trace.output, exitStatus, warnings: warnings.map(({ text }) => text) };
  } finally {
    trace.close();
  }
}

/** Its one clock ticks in nanoseconds, and is the same on every core. */
export function simulatedFacts(machine: SimulatedMachine): Facts {
  const { sockets, cores } = machine;
  return {
    machine,
    clock: 'simulated',
    startTicks: '0',
    startNs: '0',
    ticksPerMs: 1e6,
    cpuSockets: Array.from({ length: sockets * cores }, (_, core) => Math.floor(core / cores)),
  };
}
