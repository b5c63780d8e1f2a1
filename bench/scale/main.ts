import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { table } from '../../core/report/terminal';
import { HUGE_PAGES } from '../../extension/host/huge-pages';
import { CLI, ROOT } from '../../test/support/cli';
import { Debugger } from '../../test/support/dap';
import { measureInVsCode } from './in-vscode';
import { percentile, sample, scatter, timed } from './timing';

const folder = mkdtempSync(join(tmpdir(), 'lockscope-bench-'));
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

async function report() {
  const args = [4, 16, 2e6];
  const data = join(folder, 'uftrace.data');
  run('uftrace', 'record', '--force', '-d', data, workload, ...args);
  const tools = {
    'lockscope report': () => node(CLI, 'report', recorded(...args)),
    'uftrace report': () => run('uftrace', 'report', '-d', data),
  };
  const times = Object.fromEntries(Object.keys(tools).map((name) => [name, []]));
  recorded(...args);
  for (let round = 0; round < 7; round++) {
    for (const [name, tool] of Object.entries(tools)) times[name].push(await timed(tool));
  }
  show([
    ['2 million pairs', 'median of 7'],
    ...Object.entries(times).map(([name, all]) => [name, ms(percentile(all, 0.5))]),
  ]);
}

function sizes(shapes) {
  const rows = shapes.map(([threads, locks, pairs]) => {
    const probe = JSON.parse(
      execFileSync(
        process.execPath,
        [join(import.meta.dirname, 'probe.mjs'), recorded(threads, locks, pairs)],
        { encoding: 'utf8', env: { ...process.env, ...HUGE_PAGES } },
      ),
    );
    const { events, firstFrameMs, allMs, seekMs, viewMs, pageMs, peakBytes } = probe;
    const megabytes = [peakBytes, 64 * events + 150e6].map(
      (bytes) => `${Math.round(bytes / 1e6)} MB`,
    );
    return [
      `${(events / 1e6).toFixed(1)} M`,
      `${threads}`,
      `${locks}`,
      ...[firstFrameMs, allMs, seekMs, viewMs, pageMs].map(ms),
      ...megabytes,
    ];
  });
  show([
    [
      'events',
      'threads',
      'locks',
      'first frame',
      'everything',
      'seek p95',
      'timeline p95',
      'table p95',
      'memory',
      'allowed',
    ],
    ...rows,
  ]);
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
  sizes: () =>
    sizes([
      [4, 16, 5e5],
      [4, 16, 5e6],
      [100, 16, 1e6],
      [1000, 16, 1e6],
      [4, 5e4, 1e6],
      [4, 5e5, 1e6],
    ]),
  debugger: debuggerSteps,
  async vscode() {
    const files = [
      recorded(4, 16, 5e5),
      recorded(4, 16, 5e6),
      recorded(1000, 16, 1e6),
      recorded(4, 5e5, 1e6),
    ];
    const labels = ['1 M events', '10 M events', '1,000 threads', '500,000 locks'];
    const results = await measureInVsCode(folder, files);
    show([
      ['in VS Code', ...Object.keys(results[0])],
      ...results.map((result, i) => [labels[i], ...Object.values(result).map(ms)]),
    ]);
  },
  huge: () => sizes([[4, 16, 5e7]]),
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
