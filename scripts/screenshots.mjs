// Remakes docs/images/ from fresh recordings: all, or those named as arguments.
// Needs `npm run build`, a C compiler, chromium and pngquant.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, parse } from 'node:path';
import { createInterface } from 'node:readline';
import { launchChromium } from './chromium.mjs';

const root = join(import.meta.dirname, '..');
const cli = join(root, 'dist/cli.js');
const STUCK = 124;
const isShuffle = ({ ev }) => ev === 'shuffle';
const isDelegated = ({ ev, by, tid }) => ev === 'acquire' && by !== undefined && by !== tid;
const countBefore = (all, i, span, counts) => all.slice(i - span, i).filter(counts).length;

/** `at` picks the event that has just happened, and `part` what of the page is kept. */
const PICTURES = [
  { name: 'summary', program: 'test/programs/slow/shop.cc', theme: 'dark', size: [1280, 810] },
  { name: 'slow-lock', program: 'docs/slow-lock.md', size: [1280, 640] },
  { name: 'hang', program: 'docs/hang.md', size: [1280, 396] },
  {
    name: 'stuck',
    program: 'test/programs/stuck/library.cc',
    args: ['static-guard'],
    size: [1280, 454],
  },
  { name: 'stage', run: ['shfl-figure3'], at: isShuffle, theme: 'dark', size: [1280, 790] },
  { name: 'shuffle', run: ['shfl-figure3'], at: isShuffle, part: '.theatre', size: [1200, 760] },
  {
    name: 'stack-switch',
    run: ['tc-figure2'],
    at: isDelegated,
    part: '.theatre',
    size: [1240, 790],
  },
  {
    name: 'objects',
    run: ['bounded-buffer', '--machine', '1x4', '--threads', '4'],
    at: ({ ev, lock }) => ev === 'signal' && lock === 'not_empty',
    part: '.theatre',
    size: [1200, 720],
  },
  {
    name: 'bans',
    run: ['two-groups', '--lock', 'fc-ban', '--threads', '8', '--set', 'durationMs=200'],
    at: (event, i, all) =>
      i > all.length / 4 &&
      isDelegated(event) &&
      countBefore(all, i, 200, ({ ev, t, ns }) => ev === 'ban' && t + ns > event.t) > 1,
    part: '.theatre',
    size: [1320, 880],
  },
  {
    name: 'cohort',
    run: ['counter', '--lock', 'cohort', '--threads', '8', '--sockets', '2', '--ops', '200'],
    at: ({ ev }, i, all) =>
      ev === 'acquire' &&
      i > all.length / 3 &&
      countBefore(all, i, 80, (event) => event.ev === 'global-pass') > 2,
    part: '.theatre',
    size: [1200, 760],
  },
  {
    name: 'ordo',
    run: ['tl2', '--machine', '2x2'],
    at: ({ ev }, i, all) => ev === 'uncertain' && i > all.length / 3,
    part: '.theatre',
    size: [1200, 700],
  },
  {
    name: 'timeline',
    run: ['counter', '--lock', 'shfl-spin', '--threads', '8', '--sockets', '2', '--ops', '200'],
    at: (event, i, all) => isShuffle(event) && i > all.length / 3,
    part: '.timeline',
    size: [1100, 900],
  },
  {
    name: 'compare',
    results: [
      'compare',
      'counter',
      '--threads',
      '16',
      '--sockets',
      '2',
      '--locks',
      'pthread,mcs,cna,cohort,shfl-spin,tc-spin,ccsynch',
    ],
    size: [1150, 912],
  },
  {
    name: 'vcpus',
    run: ['vm-holder', '--ops', '600'],
    // The holder's vCPU is away, and the waiter has spun until the neighbour took its pCPU too.
    at: ({ ev, thread, t }, i, all) => {
      const past = all.slice(0, i);
      const [held, asked] = past.filter(({ lock }) => lock).slice(-2);
      const isStuck = held?.ev === 'acquire' && asked.ev === 'request' && t - asked.t > 3e5;
      const otherPcpu = past.findLast(({ pcpu }) => pcpu === 1 - all[i].pcpu);
      const isFull = ev === 'vcpu-resume' && otherPcpu?.ev === 'vcpu-resume';
      return (
        i > 300 &&
        isStuck &&
        isFull &&
        [thread, otherPcpu.thread].every((name) => name.startsWith('neighbour'))
      );
    },
    theme: 'dark',
    size: [1280, 830],
  },
  {
    name: 'ecs',
    traces: Object.fromEntries(
      ['plain', 'ecs'].map((name) => [
        name,
        ['vm-mutex-holder', '--ops', '1000', '--hypervisor', name],
      ]),
    ),
    results: ['compare'],
    size: [1000, 742],
  },
  {
    name: 'machine',
    run: ['counter', '--lock', 'mcs', '--machine', '8x28', '--ops', '6'],
    at: ({ ev }, i, all) => ev === 'acquire' && i > all.length / 2,
    part: '.theatre',
    theme: 'dark',
    size: [1360, 780],
  },
  {
    name: 'machine-bench',
    results: [
      'bench',
      '--machine',
      '8x28',
      '--no-factors',
      '--locks',
      'tas,pthread,mcs,cna,shfl-spin,tc-spin',
    ],
    size: [1200, 542],
  },
  { name: 'bench', results: ['bench', '--no-factors'], theme: 'dark', size: [1200, 520] },
];

function lockscope(...args) {
  return execFileSync(process.execPath, [cli, ...args], { encoding: 'utf8', maxBuffer: 1 << 28 });
}

/** `program` is a source file, or a walk-through that has one. Returns its path from `folder`. */
function compiled(program, folder) {
  const text = readFileSync(join(root, program), 'utf8');
  const [, name, code] = /Save this as `(\w+)\.c`:\s*```c\n([^]*?)```/.exec(text) ?? [];
  const binary = `./${name ?? parse(program).name}`;
  const build = (cwd, compiler, ...args) => {
    const flags = ['-g', '-pthread', `-fdebug-prefix-map=${cwd}=.`];
    execFileSync(compiler, [...flags, ...args, '-o', join(folder, binary)], { cwd });
  };
  if (code) writeFileSync(join(folder, `${name}.c`), code);
  if (code) build(folder, 'cc', `${name}.c`);
  else build(root, 'g++', '-O2', program);
  return binary;
}

/** Returns the position to show. */
function record(file, { name, run, at, program, args = [] }) {
  if (program) {
    const cwd = dirname(file);
    const binary = compiled(program, cwd);
    const recording = [cli, 'record', '--stop-on-hang', '-o', file, '--', binary, ...args];
    const { status, stderr } = spawnSync(process.execPath, recording, { cwd });
    if (status !== 0 && status !== STUCK) throw new Error(String(stderr));
    return 0;
  }
  lockscope('run', ...run, '-o', file);
  const events = lockscope('events', file).trim().split('\n');
  const position = events.map((line) => JSON.parse(line)).findIndex(at) + 1;
  if (position === 0) throw new Error(`The recording for ${name}.png lacks its moment.`);
  return position;
}

async function shoot(browser, folder, picture) {
  const { name, results, theme = 'light', part = 'body', size } = picture;
  const file = join(folder, `${name}.recorded`);
  const traces = Object.entries(picture.traces ?? {}).map(([label, run]) => {
    lockscope('run', ...run, '-o', join(folder, `${label}.locktrace`));
    return join(folder, `${label}.locktrace`);
  });
  const position = results
    ? void lockscope(...results, ...traces, '-o', file)
    : record(file, picture);

  const server = spawn(process.execPath, [cli, 'view', file]);
  try {
    const [address] = await once(createInterface(server.stdout), 'line');
    const viewport = { width: size[0], height: size[1] };
    const page = await browser.newPage({
      viewport,
      deviceScaleFactor: 1.5,
      reducedMotion: 'reduce',
    });
    await page.goto(`${address}?theme=${theme}`);
    if (position) {
      await page.getByLabel('Position', { exact: true }).fill(String(position));
      await page.getByLabel('Position', { exact: true }).blur();
      await page.locator(`[data-position="${position}"]`).waitFor();
    }
    await page.waitForTimeout(1500);
    const path = join(root, 'docs/images', `${name}.png`);
    await page.locator(part).screenshot({ path });
    // The VSIX carries the manual, and must stay small.
    execFileSync('pngquant', ['--force', '--ext', '.png', '--strip', path]);
  } finally {
    server.kill();
  }
}

const folder = mkdtempSync(join(tmpdir(), 'lockscope-screenshots-'));
const browser = await launchChromium();
try {
  const names = process.argv.slice(2);
  const wanted = PICTURES.filter(({ name }) => names.length === 0 || names.includes(name));
  for (const picture of wanted) await shoot(browser, folder, picture);
} finally {
  await browser.close();
  rmSync(folder, { recursive: true });
}
