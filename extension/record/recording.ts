/** Records a sample, or any program. The command line and the editor both call this. */
import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { SAMPLES } from '../../core/catalog';
import { UserError } from '../../core/errors';
import { simulatedMachine } from '../simulator/machine-file';
import { recordSimulated } from './simulated';
import { build } from '../build/build';
import { capture, type Capture } from './capture';
import { emulationOf } from './emulation';
import { explainRecording, refusesPreload } from './explain';
import { blameLibc } from '../build/libc';
import { recordedFile, withLock } from '../build/lock-file';
import type { ProgramOptions, Recording, RecordingHost, SampleOptions } from './options';
import { preloadVariables } from './preload-environment';
import { BAD_USAGE, sampleRun, type SampleRun } from './sample-arguments';
import { swapOf } from './swap';
import { preloadTarget, recorderTarget, sampleTarget, swapTarget } from '../build/targets';
import { findProgram } from '../build/tools';

export type * from './options';

export async function recordSample(
  options: SampleOptions,
  host: RecordingHost,
): Promise<Recording> {
  needLinux();
  const usual = SAMPLES.find(({ name }) => name === options.sample)?.machine;
  const machine = simulatedMachine({ ...options, machine: options.machine ?? usual });
  if (machine) return recordSimulated(options, machine, host);
  const run = sampleRun(options);
  const { sample, chosen, sockets } = run;
  const emulation = emulationOf(run, options);
  const args = [...run.args, ...(emulation?.args ?? [])];
  const targets = [
    recorderTarget(host.root),
    withLock(sampleTarget(host.root, sample.name), chosen),
  ];
  const [recorder, binary] = await build(targets, host).catch(blameLibc);
  const call = sampleCapture(run, recorder, binary, args, host.root);
  call.facts.hypervisor = emulation?.hypervisor;
  return capture(call, { ...options, sockets }, host);
}

export function sampleCapture(
  { sample: { name, scripted }, chosen }: SampleRun,
  recorder: string,
  binary: string,
  args: readonly string[],
  root: string,
): Capture {
  return {
    recorder,
    args: ['--hide-paths'],
    command: [binary, ...args],
    facts: {
      command: [name, ...args],
      sample: name,
      scripted,
      lockFile: recordedFile(root, chosen),
    },
    explain: ({ exitStatus }) => {
      if (exitStatus === BAD_USAGE) throw new UserError(`${name} refused its options.`);
      return [];
    },
  };
}

export async function recordProgram(
  options: ProgramOptions,
  host: RecordingHost,
): Promise<Recording> {
  needLinux();
  const { command, cwd, contendedOnly, flightRecorder } = options;
  if (options.ebpf && flightRecorder) {
    throw new UserError(
      'The eBPF collector has no flight recorder. Limit it with --timeout or --max-size.',
    );
  }
  const variables = Object.entries({ ...process.env, ...options.env });
  const env = Object.fromEntries(
    variables.filter(([, value]) => value !== null),
  ) as NodeJS.ProcessEnv;
  const program = locateProgram(options, env);
  const swap = swapOf(options);
  const target = swap ? withLock(swapTarget(host.root), swap.chosen) : preloadTarget(host.root);
  const [recorder, library] = await build([recorderTarget(host.root), target], host).catch(
    blameLibc,
  );

  const preload = refusesPreload(program) ? [] : preloadVariables(library, env);
  const args = preload.map((variable) => `--env=${variable}`);
  if (swap) args.push(...swap.args);
  if (contendedOnly) args.push('--contended-only');
  if (flightRecorder) args.push(`--window-ms=${Math.ceil(flightRecorder * 1000)}`);
  if (options.stacks === false) args.push('--no-stacks');
  // What the user preloads is for the program, not for the recorder.
  delete env.LD_PRELOAD;
  const sampling = options.sampling !== false && options.stacks !== false;
  return capture(
    {
      recorder,
      args,
      command,
      cwd,
      env,
      sampling,
      facts: {
        command: [...command],
        contendedOnly,
        flightRecorderSeconds: flightRecorder,
        swappedLock: swap?.chosen.entry.name,
        lockFile: recordedFile(host.root, swap?.chosen),
      },
      explain: (summary) => explainRecording(program, summary, { ebpf: options.ebpf, sampling }),
    },
    options,
    host,
  );
}

export function needLinux(): void {
  if (process.platform === 'linux') return;
  throw new UserError(
    'Recording needs Linux. Open the folder in WSL, or on a Linux machine through Remote-SSH. Saved traces open on any system.',
  );
}

function locateProgram({ command, cwd = '.' }: ProgramOptions, env: NodeJS.ProcessEnv): string {
  if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UserError(`The working folder ${cwd} does not exist.`);
  }
  const [name] = command;
  if (!name) throw new UserError('Name the program to record.');
  const program = findProgram(name, env.PATH, cwd);
  if (program) return program;
  const exists = existsSync(resolve(cwd, name));
  if (name.includes('/')) {
    throw new UserError(`Cannot run ${name}: ${exists ? 'it is not executable' : 'no such file'}.`);
  }
  const hint = exists ? ` For the file in this folder, write ./${name}.` : '';
  throw new UserError(`Cannot run ${name}: it was not found on the PATH.${hint}`);
}
