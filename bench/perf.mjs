// Reading a perf.data of 2 million samples, beside perf script. Recording it needs root.
// Usage: npm run bench -- perf [ROUNDS]
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const rounds = Number(process.argv[2] ?? 5);
const folder = mkdtempSync(join(tmpdir(), 'lockscope-bench-'));
const report = [
  process.execPath,
  join(import.meta.dirname, '../dist/cli.js'),
  'report',
  'perf.data',
];
const run = ([program, ...args], stdout = 'ignore') =>
  execFileSync(program, args, { cwd: folder, stdio: ['ignore', stdout, 'pipe'] });

try {
  run(['cc', '-O2', '-g', '-pthread', join(import.meta.dirname, 'futexes.c'), '-o', 'futexes']);
  const events = 'syscalls:sys_enter_futex,syscalls:sys_exit_futex';
  run(['perf', 'record', '-N', '-m', '64M', '-e', events, '--', './futexes', '1000000']);
  const { source, lostEvents } = JSON.parse(run([...report, '--json'], 'pipe'));
  const megabytes = Math.round(statSync(join(folder, 'perf.data')).size / 1e6);
  console.log(`${source.samples} samples, ${lostEvents} lost, ${megabytes} MB`);

  const tools = [report, ['perf', 'script']];
  const times = tools.map(() => []);
  for (let round = 0; round < rounds; round++) {
    tools.forEach((tool, i) => {
      const start = performance.now();
      run(tool);
      times[i].push((performance.now() - start) / 1000);
    });
  }
  const [ours, theirs] = times.map((list) => list.sort((x, y) => x - y)[list.length >> 1]);
  console.log(`lockscope report   ${ours.toFixed(2)} s\nperf script        ${theirs.toFixed(2)} s`);
  const verdict = theirs >= 2 * ours ? 'met' : 'MISSED';
  console.log(`${(theirs / ours).toFixed(1)} times as fast; at least 2: ${verdict}`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
