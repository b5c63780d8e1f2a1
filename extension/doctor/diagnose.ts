/** Finds out what works on this machine by trying it, and says no more than the trial showed. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { messageOf, UserError } from '../../core/errors';
import { Kind } from '../../core/trace/schema';
import type { Trace } from '../../core/trace/trace';
import { formatDuration } from '../../core/units';
import { loadTrace } from '../host/trace-file';
import { build, type BuildHost } from '../build/build';
import { findCompiler } from '../build/compiler';
import { LacksPrivilege } from '../record/ebpf/collector';
import { needLinux, recordProgram } from '../record/recording';
import { symbolTools } from '../stacks/symbolize';
import { virtualMachines } from './guests';
import { found, install, Lack, tryTool, Untried } from './lack';

export interface Diagnosis {
  name: string;
  works: boolean;
  /** `false` where something else stood in the way of the trial. */
  tried: boolean;
  /** What was found, or what is missing and what that costs. */
  detail: string;
  /** A shell line that would make it work. */
  command?: string;
}

type Check = [name: string, test: () => Promise<string>];

const TRIAL = 'native-tracer/doctor/trial.c';
/** Above the kernel's limit, so that a probe which is told to watch it reports nothing. */
const NO_PROCESS = String(2 ** 31 - 1);

/** `kernel` is an image for a guest to boot. */
export async function diagnose(host: BuildHost, kernel?: string): Promise<Diagnosis[]> {
  const folder = mkdtempSync(join(tmpdir(), 'lockscope-'));
  try {
    const diagnoses: Diagnosis[] = [];
    for (const [name, test] of checksOf(host, folder, kernel)) {
      host.onProgress?.(name);
      diagnoses.push({ name, ...(await outcomeOf(test)) });
    }
    return diagnoses;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function checksOf(host: BuildHost, folder: string, kernel: string | undefined): Check[] {
  let trial: Promise<Trace> | undefined;
  const recording = (): Promise<Trace> => (trial ??= trialRecording(host, folder));
  const recorded = (): Promise<Trace> =>
    recording().catch(() => {
      throw new Untried('It was not tried, because recording does not work.');
    });
  const onLinux: Check[] = [
    ['Context switches', async () => contextSwitches(await recorded())],
    ['Source lines', async () => sourceLines(await recorded())],
    ['eBPF', () => recorded().then(() => ebpf(host, folder))],
    ['perf', () => perf(folder)],
    ['bpftrace', () => bpftrace(host, folder)],
    ['USDT probes', () => recorded().then(() => probes(host))],
    ['Virtual machines', () => recorded().then(() => virtualMachines(kernel, folder, host))],
  ];
  return [
    ['Recording', async () => describeRecording(await recording())],
    ...(process.platform === 'linux' ? onLinux : []),
  ];
}

async function outcomeOf(test: Check[1]): Promise<Omit<Diagnosis, 'name'>> {
  try {
    return { works: true, tried: true, detail: await test() };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const lack =
      error instanceof LacksPrivilege
        ? new Lack('The collector needs privilege. Add --sudo, or allow it once.', error.command)
        : error;
    const command = lack instanceof Lack ? lack.command : undefined;
    return { works: false, tried: !(lack instanceof Untried), detail: messageOf(lack), command };
  }
}

async function trialRecording(host: BuildHost, folder: string, ebpf = false): Promise<Trace> {
  needLinux();
  const compileFlags = ['-std=gnu11', '-g', '-pthread'];
  const target = { name: 'trial', sources: [TRIAL], compileFlags, linkFlags: ['-pthread'] };
  const command = await build([target], host);
  const output = join(folder, 'trial.locktrace');
  const { exitStatus, warnings } = await recordProgram(
    { command, output, ebpf, timeout: 30 },
    { ...host, onOutput: () => undefined },
  );
  const trace = loadTrace(output);
  if (exitStatus === 0 && trace.locks.length > 0) return trace;
  const what = exitStatus === 0 ? 'showed no lock' : `ended with ${exitStatus}`;
  throw new Lack([`A trial program ${what}.`, ...warnings].join('\n'));
}

function describeRecording({ meta: { ordoBoundaryNs } }: Trace): string {
  const boundary = ordoBoundaryNs === undefined ? 'unknown' : formatDuration(ordoBoundaryNs);
  return `A program was built with ${basename(findCompiler().path)} and recorded. The Ordo boundary is ${boundary}.`;
}

function contextSwitches({ meta }: Trace): string {
  if (meta.scheduling === 'measured') return 'They are measured, with perf_event_open.';
  throw new Lack(
    'The kernel refuses perf_event_open, so lost CPU time is inferred. A container must allow the call too.',
    'sudo sysctl kernel.perf_event_paranoid=2',
  );
}

function sourceLines({ sites }: Trace): string {
  const frames = sites.flatMap((site) => site.frames);
  if (frames.some(({ file, line }) => file.endsWith(basename(TRIAL)) && line > 0))
    return 'They were found in a program built with -g.';
  const tool = symbolTools().addr2line ?? found('addr2line', 'binutils');
  throw new Lack(`${tool} found none in a program built with -g.`);
}

async function ebpf(host: BuildHost, folder: string): Promise<string> {
  const { kind } = await trialRecording(host, folder, true);
  if (kind.indexOf(Kind.Wake) < 0) throw new Lack('The probes load, but saw no futex call.');
  return 'A program was recorded with --ebpf. attach uses the same probes.';
}

async function perf(folder: string): Promise<string> {
  const program = found('perf', 'linux-perf', ' Its recordings open without it.');
  const record = ['record', '-N', '-e', 'syscalls:sys_enter_futex', '-o', 'perf.data', 'true'];
  const { failure } = await tryTool(program, record, folder);
  if (failure === undefined) return 'It recorded with a tracepoint.';
  const hint = process.getuid?.() === 0 ? '' : '\nRun "perf record" with sudo.';
  throw new Lack(`It could not record with a tracepoint: ${failure}${hint}`);
}

async function bpftrace(host: BuildHost, folder: string): Promise<string> {
  const program = found('bpftrace', 'bpftrace');
  const script = resolve(host.root, 'native-tracer/bpf/lockscope.bt');
  if (process.getuid?.() !== 0)
    throw new Untried(`It is installed, but only root can try it on ${script}.`);
  const args = ['-c', found('true', 'coreutils'), script, NO_PROCESS];
  const { stdout, failure } = await tryTool(program, args, folder);
  if (failure === undefined && stdout.includes('{"trace"'))
    return `It loaded and attached ${script}.`;
  throw new Lack(`It could not run ${script}: ${failure ?? 'the script printed nothing.'}`);
}

async function probes(host: BuildHost): Promise<string> {
  const compileFlags = ['-std=gnu11', '-D_GNU_SOURCE', '-DLS_TRACE', '-Inative-tracer/include'];
  try {
    await build([{ name: 'probe.o', sources: ['native-tracer/usdt/probe.c'], compileFlags }], host);
    return 'The probe that "make USDT=1" adds to the lock library compiles.';
  } catch (error) {
    if (!/sys\/sdt\.h'?:? (file not found|No such)/.test(messageOf(error))) throw error;
    throw new Lack('The header sys/sdt.h is missing.', install('systemtap-sdt-dev'));
  }
}
