import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { execute, ROOT } from './cli';
import { need, needTools } from './tools';

/** perf records only the program that it starts. Tracepoints need root for that too. */
export function needTracepoints(context) {
  needTools(context, 'perf', 'cc');
  const { status, stderr } = spawnSync('perf', [
    'stat',
    '-e',
    'lock:contention_begin,syscalls:sys_enter_futex',
    'true',
  ]);
  need(
    context,
    status === 0,
    `perf may not use tracepoints here: ${String(stderr).trim().split('\n')[0]}`,
  );
}

/** Compiles one of test/programs into the folder. */
export function compiled(folder, name, ...flags) {
  const binary = join(folder, name);
  execFileSync('cc', [
    '-g',
    '-D_GNU_SOURCE',
    '-pthread',
    ...flags,
    join(ROOT, `test/programs/${name}.c`),
    '-o',
    binary,
  ]);
  return binary;
}

/** Runs a shell line in the folder. perf keeps its cache of binaries there too. */
export async function shell(folder, line) {
  const { status, stdout, stderr } = await execute('sh', ['-c', line], {
    cwd: folder,
    env: { HOME: folder, DEBUGINFOD_URLS: '' },
  });
  if (status !== 0) throw new Error(`${line}: ${status}\n${stderr}`);
  return stdout + stderr;
}
