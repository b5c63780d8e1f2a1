/** A launch configuration of type `lockscope`, and the recording that it may ask for. */
import { readFile } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import { isDeepStrictEqual, parseEnv } from 'node:util';
import { UserError } from '../../core/errors';
import { systemCause } from '../host/trace-file';
import type {
  GuestOptions,
  ProgramOptions,
  Recording,
  RecordingHost,
  SampleOptions,
} from '../record/options';
import { isSample, type Workload } from '../record/options';
import { recordProgram, recordSample } from '../record/recording';
import { recordInGuest } from '../record/vm/record';

type Optional<Options> = Partial<Omit<Options, 'command' | 'settings'>>;

/** It names one of `trace`, `sample` and `program`. package.json describes each field. */
export interface Launch
  extends Optional<SampleOptions>, Optional<GuestOptions>, Optional<ProgramOptions> {
  trace?: string;
  program?: string;
  args?: readonly string[];
  envFile?: string;
  settings?: Readonly<Record<string, string | number | boolean>>;
  /** Where an editor runs the program: in a terminal, unless this is `internalConsole`. */
  console?: string;
  noDebug?: boolean;
  /** True unless it is given. */
  stopOnEntry?: boolean;
  /** Set by an editor that has made the recording itself, if Pause has ended that. */
  __atEnd?: boolean;
  /** Where to stop on entry. */
  position?: number;
  sourceMap?: Readonly<Record<string, string>>;
}

export function checkLaunch(launch: Launch): void {
  const given = (['trace', 'sample', 'program'] as const).filter(
    (key) => launch[key] !== undefined,
  );
  if (given.length !== 1) {
    const has = given.length === 0 ? 'none' : given.map((key) => `"${key}"`).join(' and ');
    throw new UserError(
      `A launch needs one of "trace", "sample" and "program". This one has ${has}.`,
    );
  }
  if (typeof launch[given[0]] !== 'string' || launch[given[0]] === '') {
    throw new UserError(`"${given[0]}" must be a name or a path.`);
  }
  if (launch.machine !== undefined && (given[0] !== 'sample' || launch.kernel !== undefined))
    throw new UserError('"machine" is for a sample that runs in no guest.');
  if (launch.args !== undefined && !Array.isArray(launch.args)) {
    throw new UserError('"args" must be a list of strings.');
  }
}

/** Whether they ask for the same. A client adds fields of its own, which begin with `__`. */
export function isSameLaunch(x: Launch, y: Launch): boolean {
  const own = (launch: Launch): object =>
    Object.fromEntries(
      Object.entries(launch).filter(([key, value]) => !key.startsWith('__') && value !== undefined),
    );
  return isDeepStrictEqual(own(x), own(y));
}

/** What a recording of it is called. */
export function nameOfLaunch({ sample, lock, hypervisor, machine, program = '' }: Launch): string {
  const shape = machine && basename(String(machine), '.json');
  const variant = [
    lock && basename(lock, '.c'),
    hypervisor === 'none' ? undefined : hypervisor,
    shape,
  ].filter(Boolean);
  return [sample ?? program.split('/').at(-1), ...variant].join('-');
}

/** `newPath` says where the trace goes, unless the launch does. */
export async function recordLaunch(
  launch: Launch,
  newPath: () => string,
  host: RecordingHost,
): Promise<Recording> {
  const output = resolve(launch.cwd ?? '', launch.output ?? newPath());
  const options = await workloadOf(launch);
  return isSample(options)
    ? (launch.kernel === undefined ? recordSample : recordInGuest)({ ...options, output }, host)
    : recordProgram({ ...options, output }, host);
}

export async function workloadOf(launch: Launch): Promise<Workload> {
  const { sample, program = '', args = [], settings = {}, cwd = '', envFile } = launch;
  const pairs = Object.entries(settings).map(([key, value]) => `${key}=${value}`);
  const options = { ...launch, settings: pairs };
  if (sample !== undefined) return { ...options, sample };
  const env = {
    ...withoutEditorVariables(),
    ...(envFile ? await readEnvFile(resolve(cwd, envFile)) : {}),
    ...launch.env,
  };
  return { ...options, env, command: [program, ...args.map(String)] };
}

/** Removes what the editor has set for its own processes. Its helper for git is lost without them. */
function withoutEditorVariables(): Record<string, null> {
  const names = Object.keys(process.env).filter((name) => /^(VSCODE|ELECTRON)_/.test(name));
  if (names.includes('VSCODE_GIT_ASKPASS_MAIN')) names.push('GIT_ASKPASS');
  return Object.fromEntries(names.map((name) => [name, null]));
}

async function readEnvFile(path: string): Promise<Record<string, string>> {
  try {
    return parseEnv((await readFile(path, 'utf8')).trimStart()) as Record<string, string>;
  } catch (error) {
    throw new UserError(`Cannot read ${path}: ${systemCause(error)}`);
  }
}
