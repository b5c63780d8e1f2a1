/** The packaged VSIX in real VS Code. The tests share one window, and each closes what it opens. */
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeEach, expect, test } from 'vitest';
import { execute, ROOT, scratchFolder, succeed } from './support/cli';
import { needGuest } from './support/guest';
import { compiled, needEbpf, openTeller } from './support/perf';
import { lineWith } from './support/source-lines';
import { needTools } from './support/tools';
import { eventually, needVsCode, startVsCode } from './support/vscode';

const home = scratchFolder();
const workspace = join(home, 'my wörk');
const BANK = join(workspace, 'bank.c');
let started;
let code;

async function prepare() {
  mkdirSync(join(workspace, '.vscode'), { recursive: true });
  copyFileSync(join(ROOT, 'test/programs/bank.c'), BANK);
  await execute('cc', ['-g', '-D_GNU_SOURCE', '-pthread', 'bank.c', '-o', 'bank'], {
    cwd: workspace,
  });
  const configuration = {
    name: 'Debug the bank',
    type: 'cppdbg',
    request: 'launch',
    program: '${workspaceFolder}/bank',
    args: ['calm'],
    environment: [{ name: 'BRANCH', value: 'harbour' }],
  };
  writeFileSync(
    join(workspace, '.vscode/launch.json'),
    JSON.stringify({ configurations: [configuration] }),
  );
  await succeed(['run', 'shfl-figure3', '-o', join(workspace, 'figure.locktrace')]);
  copyFileSync(join(workspace, 'figure.locktrace'), join(workspace, 'copy.locktrace'));
  writeFileSync(join(workspace, 'notes.locktrace'), 'These are no events.\n');
  return startVsCode({
    home,
    workspace,
    settings: {
      'lockscope.sample.ops': 100,
      'lockscope.vm.accel': 'tcg',
      // It would take the selection back to the file that has just opened.
      'explorer.autoReveal': false,
      'breadcrumbs.enabled': false,
      'editor.stickyScroll.enabled': false,
    },
  });
}

beforeEach(async (context) => {
  needVsCode(context);
  needTools(context, 'cc');
  code = await (started ??= prepare());
});

afterEach(async ({ task }) => {
  if (!code) return;
  await code.page.screenshot({
    path: join(ROOT, 'test-results', `${task.name.replace(/\W+/g, '-').slice(0, 60)}.png`),
  });
  await code.page.keyboard.press('Escape');
  await code.command('Notifications: Clear All Notifications');
  await code.command('View: Close All Editor Groups');
  const panel = code.page.locator('.part.panel');
  if (await panel.isVisible()) await code.command('View: Toggle Panel Visibility');
});

afterAll(() => code?.stop());

const queue = () =>
  code.viewer.getByTestId('queue-node').evaluateAll((nodes) =>
    nodes
      .sort((x, y) => x.dataset.index - y.dataset.index)
      .map((node) => node.dataset.name)
      .join(' '),
  );
/** The manual's pictures of VS Code are copies of these. */
async function picture(name, clip) {
  await code.page.mouse.move(0, 899);
  await code.page.waitForTimeout(1200);
  await code.page.screenshot({ path: join(ROOT, `test-results/${name}.png`), clip });
}

const narration = () => code.viewer.getByTestId('narration').innerText();
const position = () => code.viewer.getByTestId('position').innerText();

/** Steps from the start until `isThere`, and returns every queue that the stage showed on the way. */
async function stepUntil(isThere) {
  await code.viewer.getByRole('button', { name: 'Go to start' }).click();
  await eventually(narration).toMatch(/Nothing has happened/);
  const queues = [];
  while (!(await isThere())) {
    const before = await position();
    await code.viewer.getByRole('button', { name: 'Step forward', exact: true }).click();
    await eventually(position).not.toBe(before);
    queues.push(await queue());
  }
  return queues;
}

test('Run Sample shows the queue change its order', async () => {
  await code.command('Lockscope: Run Sample');
  await code.pick('Pick a sample', 'shfl-figure3');
  const queues = await stepUntil(async () => /moves t4/.test(await narration()));
  expect(queues).toContain('t1 t2 t3 t4 t5');
  await eventually(queue).toBe('t1 t2 t4 t3 t5');
  const left = async (name) =>
    (await code.viewer.locator(`[data-testid=queue-node][data-name=${name}]`).boundingBox()).x;
  await eventually(async () => (await left('t4')) < (await left('t3'))).toBe(true);
});

test("Run Sample shows a combiner's marker land on a waiter's stack", async () => {
  await code.command('Lockscope: Run Sample');
  await code.pick('Pick a sample', 'tc-figure2');
  const marker = code.viewer.locator(
    '[data-testid=stack-marker][data-name=t1][data-owner=t2][data-stack=main]',
  );
  await stepUntil(async () => (await marker.count()) > 0);
  const stack = await code.viewer
    .locator('[data-testid=stack][data-owner=t2][data-stack=main]')
    .boundingBox();
  await eventually(async () => {
    const { x, y, width, height } = await marker.boundingBox();
    const [dx, dy] = [x + width / 2 - stack.x, y + height / 2 - stack.y];
    return dx > 0 && dx < stack.width && dy > 0 && dy < stack.height;
  }).toBe(true);
});

test('the side bar runs a sample with a chosen lock, and lists the trace', async () => {
  await code.page.locator('.activitybar [aria-label^="Lockscope"]').first().click();
  await code.page.getByRole('treeitem', { name: /threads add to one/ }).click();
  await code.pick('Pick a lock', 'mcs');
  await code.pick('Pick a machine', 'This machine');
  await code.viewer.getByText('virtual sockets').first().waitFor();
  expect(await code.page.getByRole('treeitem', { name: /counter-mcs/ }).count()).toBe(1);
  await eventually(narration).not.toMatch(/Nothing has happened/);
});

test("Run Sample offers the papers' machine, and shows its cache lines", async () => {
  await code.command('Lockscope: Run Sample');
  await code.pick('Pick a sample', 'counter');
  await code.pick('Pick a lock', 'mcs');
  await code.pick('Pick a machine', '8x28');
  await code.viewer.getByText('simulated 8×28').first().waitFor();
  await eventually(() => code.viewer.getByTestId('socket').count()).toBe(8);
  await code.viewer.getByLabel('Position', { exact: true }).fill('100000');
  await eventually(() => code.viewer.getByTestId('line-move').count()).toBeGreaterThan(0);
});

test('Run Sample offers the hypervisor, and shows what eCS did', async () => {
  await code.command('Lockscope: Run Sample');
  await code.pick('Pick a sample', 'vm-rcu');
  await code.pick('Pick an emulated hypervisor', 'ecs');
  await code.viewer.getByText('emulated hypervisor, eCS').first().waitFor();
  await eventually(() => code.viewer.getByTestId('vcpu').count()).toBeGreaterThan(3);
});

test('Run Sample in a Virtual Machine boots a guest', async (context) => {
  const kernel = needGuest(context);
  await code.command('Lockscope: Run Sample in a Virtual Machine');
  await code.pick('Pick a sample', 'vm-holder');
  await code.pick('Pick a lock', 'ttas');
  const path = code.page.locator('.quick-input-widget').getByPlaceholder(/Linux kernel/);
  await path.fill(kernel);
  await path.press('Enter');
  await code.page.getByRole('tab', { name: /vm-holder-ttas/ }).waitFor({ timeout: 170_000 });
  await code.viewer
    .getByText(/real guest, ±/)
    .first()
    .waitFor();
});

test('Compare Locks shows bars, and one of them opens its trace', async () => {
  await code.command('Lockscope: Compare Locks');
  await code.pick('What should run under each lock?', 'counter');
  await code.pick('Pick a machine', 'This machine');
  await code.page.locator('.quick-input-widget').getByPlaceholder('Pick the locks').press('Enter');
  const bars = code.viewer.getByTestId('chart-crossSocket').getByTestId('bar');
  await eventually(() => bars.count()).toBe(5);
  await bars.filter({ hasText: 'tc-spin' }).click();
  await code.page.getByRole('tab', { name: /tc-spin.locktrace/ }).waitFor();
  await code.viewer.getByTestId('stack').first().waitFor();
});

test('Compare Traces takes those that are selected in the Explorer', async () => {
  await code.command('File: Focus on Files Explorer');
  const item = (name) => code.page.getByRole('treeitem', { name: `${name}.locktrace` });
  await item('copy').click();
  await eventually(position).toMatch(/\d/);
  await item('figure').click({ modifiers: ['Control'] });
  await item('figure').click({ button: 'right' });
  await code.page.getByRole('menuitem', { name: 'Compare Traces' }).click({ delay: 200 });
  const names = code.viewer.getByTestId('chart-throughput').locator('.name');
  await eventually(async () => (await names.allInnerTexts()).sort()).toEqual(['copy', 'figure']);
});

test('Benchmark Locks plots the locks that are picked', async () => {
  await code.command('Lockscope: Benchmark Locks');
  await code.pick('Pick a machine', '2x4');
  const all = code.page.locator('.quick-input-header').getByRole('checkbox');
  await code.page.locator('.quick-input-widget').getByPlaceholder('Pick the locks').waitFor();
  await all.click();
  await all.click();
  await code.choose('ttas');
  await code.page.locator('.quick-input-widget').getByRole('button', { name: 'OK' }).click();
  const series = code.viewer.getByTestId('chart-throughput').getByTestId('series');
  await eventually(() =>
    series.evaluateAll((lines) => lines.map((line) => line.dataset.label)),
  ).toEqual(['ttas']);
  expect(await code.viewer.getByTestId('badges').innerText()).toContain('simulated 2×4');
  expect(await code.viewer.getByTestId('chart-section-time').innerText()).toMatch(/ttas/);
});

test("Record Program swaps a program's lock", async () => {
  await code.command('Lockscope: Record Program');
  await code.pick('What should run?', 'Type a command line…');
  await code.answer('The command', './bank calm');
  await code.pick('Record, or change something first', 'Lock');
  await code.pick('What if its mutexes were this lock?', 'ticket');
  await code.pick('Record, or change something first', 'Record');
  await code.viewer.getByText('swapped for ticket').first().waitFor();
});

test('a trace opens from the Explorer, keeps its position while hidden, and a bad one says why', async () => {
  await code.command('View: Show Explorer');
  await code.page.getByRole('treeitem', { name: 'figure.locktrace' }).dblclick();
  await stepUntil(async () => /t2 joins the queue/.test(await narration()));
  const left = await position();
  await code.page.getByRole('treeitem', { name: 'notes.locktrace' }).dblclick();
  await code.viewer.getByText(/no format that Lockscope knows/).waitFor();
  await code.page.getByRole('tab', { name: /figure.locktrace/ }).click();
  await eventually(position).toBe(left);
});

test('a launch configuration is recorded, and the source shows who waited and who held', async () => {
  await code.command('Lockscope: Record Program');
  await code.pick('What should run?', 'Debug the bank');
  await code.viewer.getByText('ledger').first().waitFor();
  await eventually(() => code.terminal.innerText()).toMatch(/branch.harbour,.argument.calm/);
  await code.command('View: Toggle Panel Visibility');

  await code.openFile(BANK);
  const lenses = code.page.locator('.codelens-decoration');
  await eventually(() => lenses.allInnerTexts()).toEqual(
    expect.arrayContaining([expect.stringMatching(/ledger:.0.of.10.contended.·.made.others.wait/)]),
  );
  await picture('source', { x: 348, y: 280, width: 940, height: 170 });
  await lenses
    .getByText(/made.others.wait/)
    .first()
    .click();
  await eventually(narration).toMatch(/auditor takes the lock/);
});

test('Stop ends a program that hangs, and the deadlock is a problem at its line', async () => {
  await code.command('Lockscope: Record Program');
  await code.pick('What should run?', 'Type a command line…');
  await code.answer('The command', 'BRANCH="old town" ./bank hang');
  await code.pick('Record, or change', 'Record');
  await eventually(() => code.terminal.innerText()).toMatch(/about.to.hang/);
  await code.page.locator('.statusbar').getByText('Stop recording').click();
  await code.viewer
    .getByText(/wait for each other/)
    .first()
    .waitFor();

  await code.command('View: Focus Problems');
  const problem = code.page
    .getByRole('treeitem', { name: /Deadlock: .* wait for each other/ })
    .first();
  const line = /at line (\d+)/.exec(await problem.getAttribute('aria-label'))[1];
  expect([lineWith(BANK, 'audit hangs'), lineWith(BANK, 'transfer hangs')]).toContain(Number(line));
});

test('a recording that is stuck says so, and Show Why opens who waits for whom', async () => {
  await code.command('Lockscope: Record Program');
  await code.pick('What should run?', 'Type a command line…');
  await code.answer('The command', 'BRANCH=quay ./bank hang');
  await code.pick('Record, or change', 'Record');
  await code.notification(/is stuck\. Deadlock: .* over [a-z_]+ and [a-z_]+\./).waitFor();
  await code.page
    .locator('.notifications-toasts')
    .getByRole('button', { name: 'Show Why' })
    .click();
  await eventually(() => code.viewer.getByTestId('thread-detail').innerText()).toMatch(
    /in a deadlock[^]*Holds/,
  );
  expect(await code.viewer.getByTestId('wait-target').count()).toBeGreaterThanOrEqual(2);
});

test('the live view grows while a server runs, and its button stops it and shows why', async () => {
  const server = join(workspace, 'server');
  await execute('cc', ['-g', '-pthread', join(ROOT, 'test/programs/server.c'), '-o', server]);
  await code.command('Lockscope: Record Program');
  await code.pick('What should run?', 'Type a command line…');
  await code.answer('The command', './server load');
  await code.pick('Record, or change', 'Record');
  const live = code.viewer.getByTestId('live');
  const firstLock = () => live.locator('tbody td').first().innerText();
  await eventually(firstLock).toMatch(/^shards/);
  writeFileSync(join(workspace, 'load'), '');
  await eventually(firstLock).toMatch(/^log_lock/);
  await eventually(() => live.getByTestId('answer').innerText()).toMatch(/holds log_lock/);
  await picture('live');
  await live.getByRole('button', { name: 'Stop and show why' }).click();
  await code.viewer.getByTestId('summary').waitFor();
  expect(await code.viewer.getByTestId('answer').innerText()).toMatch(/holds log_lock/);
  expect(await code.page.locator('.tab', { hasText: 'Live:' }).count()).toBe(0);
});

test('Cancel ends a recording and shows nothing', async () => {
  await code.command('Lockscope: Record Program');
  await code.pick('What should run?', 'Type a command line…');
  await code.answer('The command', 'sleep 600');
  await code.pick('Record, or change', 'Record');
  await code.page.locator('.notifications-toasts').getByRole('button', { name: 'Cancel' }).click();
  await code.page.locator('.statusbar').getByText('Stop recording').waitFor({ state: 'hidden' });
  expect(await code.page.getByRole('tab', { name: /sleep/ }).count()).toBe(0);
});

test('Export Trace writes a file', async () => {
  await code.openFile(join(workspace, 'figure.locktrace'));
  await eventually(position).toMatch(/\d/);
  await code.command('Lockscope: Export Trace');
  await code.pick('Pick a format', 'csv');
  await eventually(() => code.input.inputValue()).toMatch(/figure\.csv$/);
  await code.page.locator('.quick-input-widget').getByRole('button', { name: 'OK' }).click();
  const rows = () => readFileSync(join(workspace, 'figure.csv'), 'utf8').trimEnd().split('\n');
  await eventually(() =>
    rows()
      .slice(1)
      .map((row) => row.split(',')[4]),
  ).toEqual(['t0', 't1', 't2', 't4', 't3', 't5']);

  await code.command('Lockscope: Export Trace');
  await code.pick('Pick a format', 'html');
  await eventually(() => code.input.inputValue()).toMatch(/figure\.html$/);
  await code.page.locator('.quick-input-widget').getByRole('button', { name: 'OK' }).click();
  const page = () => readFileSync(join(workspace, 'figure.html'), 'utf8');
  await eventually(() => page().includes('<title>shfl-figure3')).toBe(true);
});

test('the walkthrough leads to a moving queue, and the lesson is saved and run afresh', async () => {
  await code.command('Lockscope: Get Started');
  await code.page.locator('.getting-started-media img').waitFor();
  await code.page.getByRole('button', { name: 'Play the Lesson' }).click();
  await eventually(queue).toBe('t1 t2 t3 t4 t5');
  await code.viewer.getByRole('button', { name: /^2\. / }).click();
  await code.viewer.getByRole('button', { name: 't4', exact: true }).click();
  await eventually(queue).toBe('t1 t2 t4 t3 t5');

  const press = (name) => code.viewer.getByRole('button', { name, exact: true }).click();
  const saved = async (name, text) => {
    await eventually(() => code.input.inputValue()).toContain(name);
    await code.page.locator('.quick-input-widget').getByRole('button', { name: 'OK' }).click();
    await eventually(() => readFileSync(join(workspace, name), 'utf8')).toContain(text);
  };
  await press('Save the stage as a picture');
  await press('Save as SVG');
  await saved('Shuffling-The-shuffler-scans.svg', 'moved t4 ahead of t3');
  await press('Export as one HTML file');
  await saved('shuffling.html', '<title>Shuffling');

  await press('Run it on my machine');
  await code.viewer.getByLabel('Threads').fill('7');
  await press('Record');
  await eventually(() => code.page.getByRole('tab', { name: /shuffling\.lesson/ }).count()).toBe(2);
  await code.viewer.locator('[data-stop="1"]').waitFor();
  await press('Run it on my machine');
  expect(await code.viewer.getByLabel('Threads').getAttribute('placeholder')).toBe('7');
  await press('Close run it on my machine');
  await press('Presenter mode');
  await code.page.locator('.part.sidebar').waitFor({ state: 'hidden' });
  await code.command('View: Toggle Primary Side Bar Visibility');
});

test('the debugger stops where a node moves, steps back, and follows the viewer', async () => {
  await code.openFile(join(workspace, 'figure.locktrace'));
  await eventually(position).toMatch(/\d/);
  await code.page
    .locator('.editor-actions')
    .getByRole('button', { name: /Debug Trace/ })
    .click();
  await code.page
    .locator('.debug-toolbar')
    .getByRole('button', { name: /^Continue/ })
    .waitFor();
  const source = code.installed('native-tracer/locks/shfl-spin.c');
  await code.openFile(source, lineWith(source, ', SHUFFLE,'));
  await code.command('Debug: Toggle Breakpoint');
  await code.command('Debug: Focus on Variables View');
  await code.page.locator('.debug-breakpoints').getByText('shfl-spin.c').waitFor();
  const variable = () =>
    code.page
      .locator('.debug-variables .monaco-list-row', { hasText: /^\s*queue\b/ })
      .first()
      .innerText();

  await code.page
    .locator('.debug-toolbar')
    .getByRole('button', { name: /^Continue/ })
    .click();
  await eventually(variable).toContain('[t1, t2, t4, t3, t5]');
  await eventually(queue).toBe('t1 t2 t4 t3 t5');
  await picture('debugger', { x: 0, y: 34, width: 1500, height: 750 });

  await code.page
    .locator('.debug-toolbar')
    .getByRole('button', { name: /^Step Back/ })
    .click();
  await eventually(variable).toContain('[t1, t2, t3, t4, t5]');
  await eventually(queue).toBe('t1 t2 t3 t4 t5');

  await code.viewer.getByRole('button', { name: 'Go to end' }).click();
  await eventually(variable).toContain('[]');
  await code.page.locator('.debug-toolbar').getByRole('button', { name: /^Stop/ }).click();
});

test('Doctor lists what works, and Attach to Process records until Stop', async (context) => {
  needEbpf(context);
  await code.command('Lockscope: Doctor');
  const rows = code.page.locator('.quick-input-list .monaco-list-row');
  await eventually(() => rows.filter({ hasText: 'eBPF' }).innerText()).toMatch(/works/);
  await code.page.keyboard.press('Escape');

  const target = await openTeller(compiled(workspace, 'teller', '-static'), ['stuck']);
  await code.command('Lockscope: Attach to Process');
  await code.page.getByPlaceholder('With eBPF it is recorded').fill(`${target.pid} · 5 threads`);
  await code.choose('teller');
  await code.page.getByText(`Recording teller (${target.pid})`).first().waitFor();
  await code.command('Lockscope: Stop Recording');
  await code.viewer.getByTestId('wait-target').filter({ hasText: 'jammed' }).waitFor();
  expect(await target.close()).toContain('closed');
});
