/** Follows docs/tutorial.md in real VS Code, with the packaged VSIX. Each test goes on from the last. */
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeEach, expect, test } from 'vitest';
import { cacheDir } from '../extension/host/cache-dir';
import { execute, reportOf, ROOT, scratchFolder } from './support/cli';
import { needTools } from './support/tools';
import { eventually, needVsCode, startVsCode } from './support/vscode';

const home = scratchFolder();
const workspace = join(home, 'project');
const file = join(workspace, 'hemlock.c');
const TUTORIAL = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8');
const blockOf = (language) => new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``).exec(TUTORIAL)[1];
const HEMLOCK = blockOf('c');
const lineOf = (text) => HEMLOCK.split('\n').findIndex((line) => line.includes(text)) + 1;
let started;
let code;

function prepare() {
  mkdirSync(workspace);
  const storage = join(home, 'user/User/globalStorage/lockscope.lockscope');
  mkdirSync(storage, { recursive: true });
  mkdirSync(cacheDir(), { recursive: true });
  symlinkSync(cacheDir(), join(storage, 'build'));
  const settings = { 'debug.openDebug': 'openOnSessionStart', 'breadcrumbs.enabled': false };
  return startVsCode({ home, workspace, settings, size: { width: 1600, height: 900 } });
}

beforeEach(async (context) => {
  needVsCode(context);
  needTools(context, 'cc');
  code = await (started ??= prepare());
});

afterEach(async ({ task }) => {
  const name = task.name.replace(/\W+/g, '-').slice(0, 40);
  await code?.page.screenshot({ path: join(ROOT, `test-results/tutorial-${name}.png`) });
});

afterAll(() => code?.stop());

const toolbar = (name) =>
  code.page.locator('.debug-toolbar').getByRole('button', { name: new RegExp(`^${name}`) });
const frames = () => code.page.locator('.debug-call-stack .stack-frame').allInnerTexts();

/** Gives the file this text, and shows it alone. */
async function write(text) {
  await code.command('View: Close All Editors');
  writeFileSync(file, text);
  await code.openFile(file, 1);
}

async function click(lens) {
  await code.page.locator('.codelens-decoration a', { hasText: lens }).first().click();
}

async function stopDebugging() {
  await code.page.mouse.move(0, 400);
  await toolbar('Stop').click();
  await code.page.locator('.debug-toolbar').waitFor({ state: 'hidden' });
}

test('New Lock writes a lock that works', async () => {
  await code.command('Lockscope: New Lock');
  await code.pickFile(file);
  await click('Run');
  expect(readFileSync(file, 'utf8')).toContain('.name = "hemlock"');
  await eventually(() => code.viewer.locator('body').innerText()).toContain('hemlock');
});

test('a compile error lands in the Problems panel', async () => {
  await write(HEMLOCK.replace('ahead ? ahead->tid', 'ahead ? ahead->number'));
  await click('Run');
  const problem = code.page.locator('.markers-panel .monaco-list-row', { hasText: 'number' });
  await eventually(() => problem.allInnerTexts()).toEqual([
    expect.stringContaining(`Ln ${lineOf('ENQUEUE')},`),
  ]);
  await code.command('Notifications: Clear All Notifications');
  await code.command('View: Toggle Panel Visibility');
});

test('the debugger stops on its enqueue', async () => {
  await write(HEMLOCK);
  await code.openFile(file, lineOf('ENQUEUE'));
  await code.command('Debug: Toggle Breakpoint');
  await code.command('Lockscope: Debug Lock');
  await toolbar('Continue').click();
  await eventually(async () => (await frames())[0]).toMatch(
    new RegExp(`hemlock_lock · enqueue\\s*hemlock\\.c\\s*${lineOf('ENQUEUE')}`),
  );
  await stopDebugging();
  await code.command('Remove All Breakpoints');
});

test('Explore finds no fault in it', async () => {
  await write(HEMLOCK);
  await click('Explore');
  await code.notification('No fault found in 40,000 schedules of counter with hemlock').waitFor();
  await code.command('Notifications: Clear All Notifications');
});

test('without its last loop, Explore opens the debugger at the fault', async () => {
  await write(HEMLOCK.replace(/.*Until it has been seen.*\n.*\n/, ''));
  await click('Explore');
  await eventually(() => code.page.locator('.exception-widget').allInnerTexts()).toEqual([
    expect.stringContaining('Use of a dead node'),
  ]);
  await eventually(async () => (await frames()).slice(0, 2)).toEqual([
    expect.stringMatching(new RegExp(`t\\d reads\\s*hemlock\\.c\\s*${lineOf('&ahead->grant')}`)),
    expect.stringMatching(/t\d was here, and has ended since\s*hemlock\.c/),
  ]);
  await eventually(() => code.viewer.getByTestId('narration').innerText()).toContain('dead node');
  await code.viewer.getByText('Laying out the lanes').waitFor({ state: 'hidden' });
});

test('it is benchmarked on 224 cores', async () => {
  await stopDebugging();
  await write(HEMLOCK);
  await click('Benchmark');
  await code.pick('Pick a machine', '8x28');
  const series = code.viewer.getByTestId('chart-throughput').getByTestId('series');
  await eventually(() =>
    series.evaluateAll((lines) => lines.map((line) => line.dataset.label)),
  ).toEqual(['hemlock.c', 'pthread', 'mcs', 'shfl-spin']);
  expect(await code.viewer.getByTestId('badges').innerText()).toContain('simulated 8×28');
});

test('it takes the place of the mutexes in pigz', async (context) => {
  needTools(context, 'pigz');
  const script = `lockscope() { "${process.execPath}" "${code.installed('dist/cli.js')}" "$@"; }\n${blockOf('sh')}`;
  const { status, stdout, stderr } = await execute('sh', ['-ec', script], { cwd: workspace });
  expect([status, stdout], stderr).toEqual([0, expect.stringMatching(/^ok: /)]);
  const [packed, plain] = ['.gz', ''].map((end) =>
    readFileSync(join(workspace, `numbers.txt${end}`)),
  );
  expect(gunzipSync(packed).equals(plain)).toBe(true);
  const { locks } = await reportOf(join(workspace, 'pigz.locktrace'));
  expect(
    locks.filter(({ kind, acquisitions }) => kind === 'hemlock' && acquisitions > 0),
  ).not.toEqual([]);
});
