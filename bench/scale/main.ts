import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { table } from '../../core/report/terminal';
import { cacheDir } from '../../extension/host/cache-dir';
import { CLI, ROOT, succeed } from '../../test/support/cli';
import { Debugger } from '../../test/support/dap';
import { measureInVsCode } from './in-vscode';
import { percentile, sample, scatter, timed } from './timing';
import { peakMemory } from './memory';
import { useViewer } from './viewer';

const folder = mkdtempSync(join(tmpdir(), 'lockscope-bench-'));
process.env.LOCKSCOPE_CACHE = join(folder, 'cache');
const workload = join(folder, 'workload');
const run = (program, ...args) =>
  execFileSync(program, args.map(String), { encoding: 'utf8', maxBuffer: 1 << 30 });
const node = (...args) => run(process.execPath, ...args);
const ms = (value) => `${value < 100 ? value.toFixed(1) : value.toFixed(0)} ms`;
const show = (rows) => console.log(`${table(rows).join('\n')}\n`);

function recorded(threads, locks, pairs) {
  const file = join(folder, `${threads}-${locks}-${pairs}.locktrace`);
  if (!existsSync(file)) node(CLI, 'record', '-o', file, '--', workload, threads, locks, pairs);
  return file;
}

const forgetIndexes = () => rmSync(join(cacheDir(), 'indexes'), { recursive: true, force: true });
const verdict = (isMet) => (isMet ? 'met' : 'MISSED');

/** 40 million events, of one thread on one lock and of four on sixteen. */
async function report() {
  const rows = [];
  for (const shape of [
    [1, 1, 2e7],
    [4, 16, 2e7],
  ]) {
    const [data, file] = ['uftrace.data', 'report.locktrace'].map((name) => join(folder, name));
    run('uftrace', 'record', '--force', '-d', data, workload, ...shape);
    const times = [[], [], []];
    for (let round = 0; round < 3; round++) {
      times[0].push(await timed(() => run('uftrace', 'report', '-d', data)));
      const endedAt = Number(node(CLI, 'record', '-o', file, '--', workload, ...shape));
      node(CLI, 'report', file);
      times[1].push(Date.now() - endedAt);
      times[2].push(await timed(() => node(CLI, 'report', file)));
      forgetIndexes();
    }
    rmSync(data, { recursive: true });
    const [theirs, first, again] = times.map((all) => percentile(all, 0.5));
    const beside = (own, most) =>
      `${ms(own)}, ${(own / theirs).toFixed(2)}: ${verdict(own <= most * theirs)}`;
    rows.push([
      `${shape[0]}`,
      `${shape[1]}`,
      ms(theirs),
      beside(first, 1 / 2),
      beside(again, 1 / 8),
    ]);
  }
  show([
    ['threads', 'locks', 'uftrace report', "from the program's end (0.5)", 'again (0.125)'],
    ...rows,
  ]);
}

/** `record`, `report` and the worker begin without an index. */
async function sizes(pairs) {
  const [memory, speed] = [[], []];
  for (const [threads, locks] of [
    [4, 16],
    [1000, 16],
    [4, 5e5],
  ]) {
    const file = join(folder, 'sizes.locktrace');
    const command = (...args) => peakMemory(() => succeed(args.map(String)));
    const peaks = [
      await command('record', '-o', file, '--', workload, threads, locks, pairs),
      await command('report', file),
      await command('check', file),
      await command('export', file, '--format', 'csv', '-o', '/dev/null'),
    ];
    forgetIndexes();
    let first;
    peaks.push(await peakMemory(async () => (first = await useViewer(file))));
    const { events, firstFrameMs, seekMs, stepMs, viewMs } = await useViewer(file);
    forgetIndexes();
    const shape = [`${(events / 1e6).toFixed(0)} M`, `${threads}`, `${locks}`];
    const megabytes = peaks.map((bytes) => `${Math.round(bytes / 1e6)} MB`);
    memory.push([...shape, ...megabytes, verdict(Math.max(...peaks) <= 400e6)]);
    const times = [first.firstFrameMs, first.allMs, firstFrameMs, seekMs, stepMs, viewMs];
    speed.push([...shape, ...times.map(ms), verdict(seekMs <= 50 && stepMs < 16)]);
  }
  const shape = ['events', 'threads', 'locks'];
  show([[...shape, 'record', 'report', 'check', 'export', 'worker', '400 MB'], ...memory]);
  const times = ['first frame', 'whole index', 'first frame, indexed', 'seek p95', 'step p95'];
  show([[...shape, ...times, 'timeline p95', '50 and 16 ms'], ...speed]);
}

/** Each step includes what an editor asks for after it: threads, stack and variables. */
async function debuggerSteps() {
  const dap = new Debugger();
  await dap.open({ trace: recorded(4, 16, 5e6) });
  await dap.go('continue');
  const events = Number(await dap.value('position'));
  const steps = { stepIn: [], next: [], stepOut: [], stepBack: [] };
  const look = () => Promise.all([dap.ask('threads'), dap.variables()]);
  await sample(100, async (round) => {
    await dap.go('lockscope/seek', { position: Math.floor(scatter(round) * events) });
    await look();
    for (const step of ['stepBack', 'stepIn', 'next', 'stepOut', 'stepBack']) {
      steps[step].push(await timed(() => dap.go(step).then(look)));
    }
  });
  await dap.breakOn({ name: '*', condition: 'queue.length > 99' });
  const pauses = [];
  for (const direction of ['continue', 'reverseContinue', 'continue', 'reverseContinue']) {
    await dap.go('lockscope/seek', { position: events / 2 });
    await dap.send(direction, { threadId: 1 });
    await new Promise((resolve) => setTimeout(resolve, 300));
    pauses.push(await timed(() => dap.go('pause')));
  }
  await dap.close();
  const rows = Object.entries({ ...steps, pause: pauses }).map(([name, all]) => [
    name,
    ...[0.5, 0.95, 1].map((share) => ms(percentile(all, share))),
  ]);
  show([[`debugger, ${(events / 1e6).toFixed(1)} M events`, 'median', 'p95', 'max'], ...rows]);
}

const PARTS = {
  report,
  sizes: () => sizes(5e6),
  debugger: debuggerSteps,
  async vscode() {
    const files = [
      recorded(4, 16, 5e6),
      recorded(4, 16, 5e7),
      recorded(1000, 16, 5e6),
      recorded(4, 5e5, 5e6),
    ];
    for (const file of files) await useViewer(file);
    const labels = ['10 M events', '100 M events', '1,000 threads', '500,000 locks'];
    const results = await measureInVsCode(folder, files);
    show([
      ['indexed, in VS Code', ...Object.keys(results[0])],
      ...results.map((result, i) => [labels[i], ...Object.values(result).map(ms)]),
    ]);
  },
  huge: () => sizes(5e7),
};

try {
  run('cc', '-O2', '-g', '-pthread', join(ROOT, 'bench/scale/workload.c'), '-o', workload);
  const wanted =
    process.argv.length > 2
      ? process.argv.slice(2)
      : Object.keys(PARTS).filter((part) => part !== 'huge');
  for (const part of wanted) {
    if (!Object.hasOwn(PARTS, part))
      throw new Error(`The parts are ${Object.keys(PARTS).join(', ')}.`);
    await PARTS[part]();
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
