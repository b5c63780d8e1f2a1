/** Finds out what works on this machine, by trying it wherever that is harmless. */
import { accessSync, constants, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { messageOf, UserError } from '../../core/errors';
import type { TraceMeta } from '../../core/trace/tables';
import { formatDuration } from '../../core/units';
import { loadTrace } from '../host/trace-file';
import type { BuildHost } from './build';
import { findCompiler } from './compiler';
import { LacksPrivilege, workingCollector } from './ebpf/collector';
import { needLinux, recordProgram } from './recording';
import { symbolTools } from './symbolize';
import { findProgram, runTool } from './tools';

export interface Diagnosis {
  name: string;
  works: boolean;
  /** What was found, or what is missing and what that costs. */
  detail: string;
  /** A shell line that would make it work. */
  command?: string;
}

class Lack extends UserError {
  constructor(
    message: string,
    readonly command?: string,
  ) {
    super(message);
  }
}

type Check = [name: string, test: () => string | Promise<string>];

export async function diagnose(host: BuildHost): Promise<Diagnosis[]> {
  let recording: Promise<TraceMeta> | undefined;
  const recorded = (): Promise<TraceMeta> => (recording ??= trialRecording(host));
  const onLinux: Check[] = [
    ['Context switches', async () => contextSwitches(await recorded())],
    ['Source lines', sourceLines],
    [
      'eBPF',
      () =>
        workingCollector(host).then(() => 'The kernel takes the probes, for attach and --ebpf.'),
    ],
    ['perf', perf],
    [
      'bpftrace',
      () =>
        `${found('bpftrace', 'bpftrace')} can run ${join(host.root, 'native-tracer/bpf/lockscope.bt')} as root.`,
    ],
    ['USDT probes', probes],
    ['Virtual machines', virtualMachines],
  ];
  const checks: Check[] = [
    ['Recording', async () => describeRecording(await recorded())],
    ...(process.platform === 'linux' ? onLinux : []),
  ];
  const diagnoses: Diagnosis[] = [];
  for (const [name, test] of checks) {
    host.onProgress?.(name);
    try {
      diagnoses.push({ name, works: true, detail: await test() });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const lack =
        error instanceof LacksPrivilege
          ? new Lack('The collector needs privilege. Add --sudo, or allow it once.', error.command)
          : error;
      const command = lack instanceof Lack ? lack.command : undefined;
      diagnoses.push({ name, works: false, detail: messageOf(lack), command });
    }
  }
  return diagnoses;
}

async function trialRecording(host: BuildHost): Promise<TraceMeta> {
  needLinux();
  const folder = mkdtempSync(join(tmpdir(), 'lockscope-'));
  try {
    const output = join(folder, 'trial.locktrace');
    await recordProgram({ command: ['true'], output }, { ...host, onOutput: () => undefined });
    return loadTrace(output).meta;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function describeRecording({ ordoBoundaryNs }: TraceMeta): string {
  const boundary = ordoBoundaryNs === undefined ? 'unknown' : formatDuration(ordoBoundaryNs);
  return `It builds with ${basename(findCompiler().path)}. The Ordo boundary is ${boundary}.`;
}

function contextSwitches({ scheduling }: TraceMeta): string {
  if (scheduling === 'measured') return 'They are measured, with perf_event_open.';
  throw new Lack(
    'The kernel refuses perf_event_open, so lost CPU time is inferred. A container must allow the call too.',
    'sudo sysctl kernel.perf_event_paranoid=2',
  );
}

function sourceLines(): string {
  const { addr2line } = symbolTools();
  return `${basename(addr2line ?? found('addr2line', 'binutils'))} finds them, in programs built with -g.`;
}

async function perf(): Promise<string> {
  const program = found('perf', 'linux-perf', ' Its recordings open without it.');
  const { ok } = await runTool(program, ['stat', '-e', 'syscalls:sys_enter_futex', 'true']);
  if (!ok) throw new Lack('It may not use tracepoints as this user. Run "perf record" with sudo.');
  return 'It can record tracepoints.';
}

async function probes(): Promise<string> {
  const { path, args } = findCompiler();
  const input = '#include <sys/sdt.h>\n';
  if ((await runTool(path, [...args, '-fsyntax-only', '-xc', '-'], { input })).ok)
    return 'The lock library can be built with "make USDT=1".';
  throw new Lack('The header sys/sdt.h is missing.', install('systemtap-sdt-dev'));
}

function virtualMachines(): string {
  const [qemu, debian] =
    process.arch === 'arm64'
      ? ['qemu-system-aarch64', 'qemu-system-arm']
      : ['qemu-system-x86_64', 'qemu-system-x86'];
  found(qemu, debian, ' The emulated hypervisor needs none.');
  try {
    accessSync('/dev/kvm', constants.R_OK | constants.W_OK);
    return 'QEMU runs guests with KVM.';
  } catch {
    const why = existsSync('/dev/kvm') ? 'only the group kvm may use KVM' : 'there is no /dev/kvm';
    return `QEMU runs guests with TCG, its slower emulator, because ${why}.`;
  }
}

function found(program: string, debianPackage: string, more = ''): string {
  if (findProgram(program)) return program;
  const command = install(debianPackage);
  throw new Lack(`${program} is not on the PATH.${more}`, command);
}

function install(debianPackage: string): string | undefined {
  return findProgram('apt') ? `sudo apt install ${debianPackage}` : undefined;
}
