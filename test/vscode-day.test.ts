/** A day of debugging in one window of real VS Code. Each test goes on from the one before. */
import {
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeEach, expect, test } from 'vitest';
import { cacheDir } from '../extension/host/cache-dir';
import { execute, ROOT, scratchFolder, succeed } from './support/cli';
import { needTools } from './support/tools';
import { eventually, needVsCode, startVsCode } from './support/vscode';

const home = scratchFolder();
const workspace = join(home, 'project');
const at = (name) => join(workspace, name);
const SOURCE = readFileSync(join(ROOT, 'test/programs/bank.c'), 'utf8');
/** An event without a line is shown in the list of events. */
const TEXT = expect.stringMatching(/\.c$|^Events from/);
const EDIT = '/* edited */';
let started;
let code;
let launches = 0;
let isClosed = false;

function configure(fields) {
  const launch = { type: 'lockscope', request: 'launch', name: 'Day', ...fields };
  writeFileSync(at('.vscode/launch.json'), JSON.stringify({ configurations: [launch] }));
}

const BANK = { program: '${workspaceFolder}/bank', preLaunchTask: 'build' };

async function prepare() {
  mkdirSync(at('.vscode'), { recursive: true });
  writeFileSync(at('bank.c'), SOURCE);
  const build = {
    label: 'build',
    type: 'process',
    command: 'cc',
    args: ['-g', '-D_GNU_SOURCE', '-pthread', 'bank.c', '-o', 'bank'],
    problemMatcher: [],
    presentation: { reveal: 'never', close: true },
  };
  writeFileSync(at('.vscode/tasks.json'), JSON.stringify({ version: '2.0.0', tasks: [build] }));
  configure(BANK);
  const run = (program, ...args) => execute(program, args, { cwd: workspace });
  await run('cc', '-g', '-pthread', join(ROOT, 'test/programs/greeter.c'), '-o', 'greeter');
  await succeed(['run', 'shfl-figure3', '-o', at('kept.locktrace')]);
  await succeed(['run', 'tc-figure2', '-o', join(home, 'other.locktrace')]);
  await run('git', 'init');
  await run('git', 'add', 'kept.locktrace');
  await run(
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    'commit',
    '-m',
    'A trace',
  );
  // The first build is tested elsewhere. This window shares the command line's.
  const storage = join(home, 'user/User/globalStorage/lockscope.lockscope');
  mkdirSync(storage, { recursive: true });
  symlinkSync(cacheDir(), join(storage, 'build'));
  return startVsCode({
    home,
    workspace,
    size: { width: 1700, height: 1000 },
    settings: {
      'git.enabled': true,
      'files.autoSave': 'afterDelay',
      'files.autoSaveDelay': 50,
      'debug.openDebug': 'openOnSessionStart',
      'editor.autoClosingComments': 'never',
    },
  });
}

beforeEach(async (context) => {
  needVsCode(context);
  needTools(context, 'cc', 'git');
  code = await (started ??= prepare());
});

afterEach(async ({ task }) => {
  const name = task.name.replace(/\W+/g, '-').slice(0, 40);
  if (code && !isClosed)
    await code.page.screenshot({ path: join(ROOT, `test-results/day-${name}.png`) });
});

afterAll(() => code?.stop());

const toolbar = (name) =>
  code.page.locator('.debug-toolbar').getByRole('button', { name: new RegExp(`^${name}`) });
const groups = () => code.page.locator('.editor-group-container');
const tabsInFront = () =>
  code.page.locator('.editor-group-container .tab.active .label-name').allInnerTexts();
const lockedGroups = () => code.page.locator('.editor-group-container.locked').count();
const viewerPosition = async () =>
  Number(await code.viewer.getByLabel('Position', { exact: true }).inputValue());
const offer = () =>
  code.page.locator('.notifications-toasts').getByRole('button', { name: 'Open Trace' });

async function watched() {
  const row = await code.page.locator('.debug-watch .monaco-list-row .value').allInnerTexts();
  return row.join();
}

/** Both views are at that event of a run with that kind of lock. */
async function agree(position, kind) {
  await eventually(watched).toMatch(new RegExp(`^\\[${position}, ${kind}`));
  await eventually(viewerPosition).toBe(position);
}

/** VS Code reads launch.json some time after it is written, and then lists the new name. */
async function launch(fields) {
  const name = `Launch ${++launches}`;
  configure({ name, ...fields });
  await code.page.locator('.start-debug-action-item select', { hasText: name }).waitFor();
  await code.command('Debug: Start Debugging');
}

/** What has been started under this window's folder, by the scripts and programs that are ours. */
function processes(pattern = /dist\/(worker|terminal)\.js|\/recorder|\/bank|\/greeter/) {
  const commandOf = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
    } catch {
      return '';
    }
  };
  return readdirSync('/proc')
    .filter((pid) => /^\d+$/.test(pid))
    .map((pid) => ({ pid: Number(pid), command: commandOf(pid) }))
    .filter(({ command }) => command.includes(home) && pattern.test(command));
}

test('F5 from the source builds, records and stops at the first event, beside the viewer', async () => {
  await code.openFile(at('bank.c'), 1);
  // A window that is still starting can drop the key. A user would press it again.
  const hasBegun = code.page.locator('.debug-toolbar:visible, .part.panel:visible').first();
  await eventually(async () => {
    await code.page.keyboard.press('F5');
    return hasBegun.waitFor({ timeout: 25_000 }).then(
      () => true,
      () => false,
    );
  }).toBe(true);
  await toolbar('Continue').waitFor();
  await code.command('View: Toggle Panel Visibility');
  await code.command('Debug: Focus on Watch View');
  await code.page.locator('.pane-header', { hasText: 'Watch' }).hover();
  await code.page.getByRole('button', { name: 'Add Expression' }).click();
  await code.page.locator('.debug-watch input').fill('[position, kind, by]');
  await code.page.keyboard.press('Enter');
  await agree(1, 'mutex');
  // Until both threads have had a stop, of which only the last may keep its label.
  for (let position = 2; !(await watched()).includes('auditor'); position++) {
    await toolbar('Step Into').click();
    await agree(position, 'mutex');
  }
  expect(await tabsInFront()).toEqual([TEXT, 'bank.locktrace']);
  await eventually(() =>
    code.page.locator('.debug-call-stack .thread .state', { hasText: /Paused on/i }).count(),
  ).toBe(1);
});

test("the viewer's keys move the debugger, and never reach the source", async () => {
  const focusIsInViewer = () =>
    code.page.evaluate(() => document.activeElement.tagName === 'IFRAME');
  const press = async (key) => {
    const before = await viewerPosition();
    await code.page.keyboard.press(key);
    await eventually(viewerPosition).not.toBe(before);
    await agree(await viewerPosition(), 'mutex');
    expect(await focusIsInViewer()).toBe(true);
  };
  await code.viewer.getByTestId('narration').click();
  // At the end, the thread that was selected has gone.
  for (const key of ['ArrowRight', 'ArrowRight', 'F11', 'End', 'ArrowLeft']) await press(key);
  await code.page.waitForTimeout(1000);
  expect(await focusIsInViewer()).toBe(true);
  await code.page.keyboard.press('Space');
  await code.page.keyboard.press('Space');
  await eventually(async () => (await watched()).startsWith(`[${await viewerPosition()},`)).toBe(
    true,
  );
  expect(await tabsInFront()).toEqual([TEXT, 'bank.locktrace']);
  expect(readFileSync(at('bank.c'), 'utf8')).toBe(SOURCE);
});

test('Restart after an edit debugs the new run, which the viewer shows', async () => {
  await code.openFile(at('.vscode/launch.json'), 1);
  await code.page.keyboard.press('Control+A');
  const changed = { type: 'lockscope', request: 'launch', name: 'Day', ...BANK, lock: 'ticket' };
  await code.page.keyboard.insertText(
    JSON.stringify({ configurations: [changed, { ...changed, name: 'Edited' }] }),
  );
  await code.page.locator('.start-debug-action-item select', { hasText: 'Edited' }).waitFor();
  await code.openFile(at('bank.c'), 1);
  await code.page.keyboard.insertText(EDIT);
  await eventually(() => readFileSync(at('bank.c'), 'utf8')).toBe(EDIT + SOURCE);
  await toolbar('Restart').click();
  await code.page.getByRole('tab', { name: /bank-ticket/ }).waitFor();
  await code.viewer.getByText('swapped for ticket').first().waitFor();
  await agree(1, 'ticket');
  await toolbar('Step Into').click();
  await agree(2, 'ticket');
  await toolbar('Stop').click();
  await eventually(lockedGroups).toBe(0);
  expect(await groups().count()).toBe(2);
});

test('a trace that is overwritten is loaded again by both', async () => {
  await code.command('View: Close All Editor Groups');
  await code.openFile(at('bank.c'), 1);
  await code.command('View: Keep Editor');
  await code.openFile(at('kept.locktrace'));
  await eventually(viewerPosition).toBeGreaterThan(0);
  await code.viewer.getByRole('button', { name: 'Go to start' }).click();
  await eventually(viewerPosition).toBe(0);
  await code.command('Lockscope: Debug Trace');
  await agree(1, 'shfl-spin');
  expect(await tabsInFront()).toEqual([TEXT, 'kept.locktrace']);
  await toolbar('Step Into').click();
  await agree(2, 'shfl-spin');
  copyFileSync(join(home, 'other.locktrace'), at('kept.locktrace'));
  await agree(1, 'tc-spin');
  await code.viewer.getByText('tc-figure2').first().waitFor();
  await code.page.locator('.view-line', { hasText: /tc-figure2.starts/ }).waitFor();
});

test('the death of the worker ends the session, with a message', async () => {
  const [worker] = processes(/worker\.js.*kept\.locktrace/);
  process.kill(worker.pid, 'SIGKILL');
  await code.notification(/The process that held .*kept.locktrace has ended/).waitFor();
  await toolbar('Stop').waitFor({ state: 'hidden' });
  await eventually(lockedGroups).toBe(0);
  await code.command('Notifications: Clear All Notifications');
});

test("a trace's revision in git is not its working copy", async () => {
  await code.command('View: Close All Editor Groups');
  await code.command('Source Control: Focus on Changes View');
  await code.page
    .locator('.scm-view')
    .getByRole('treeitem', { name: /kept.locktrace/ })
    .click({ button: 'right' });
  await code.page.getByRole('menuitem', { name: 'Open File (HEAD)' }).click({ delay: 200 });
  await code.viewer.getByText('shfl-figure3').first().waitFor();
  await code.command('View: Close All Editor Groups');
  await code.command('View: Show Run and Debug');
});

test('a program has a terminal, with input, colours and none of the variables of VS Code', async () => {
  await launch({ program: './greeter' });
  await eventually(() => code.terminal.innerText()).toMatch(/terminal=1.leaks=0.name\?/);
  expect(await code.terminal.locator('.xterm-fg-2').innerText()).toBe('name?');
  await eventually(() => code.notification(/Recording/).innerText()).toMatch(
    /^Recording greeter · Stop/,
  );
  await code.page.locator('.terminal-wrapper.active').click({ position: { x: 50, y: 50 } });
  await code.page.keyboard.type('Ada\n');
  await eventually(() => code.terminal.innerText()).toMatch(/hello.Ada/);
  await agree(1, 'mutex');
  await toolbar('Stop').click();
  await eventually(lockedGroups).toBe(0);
  await eventually(() => code.page.locator('.editor-group-container.empty').count()).toBe(0);
});

test('Stop keeps the trace of a launch that has deadlocked, and its lines say so', async () => {
  await code.command('View: Close All Editor Groups');
  await launch({ program: './bank', args: ['hang'] });
  await code.notification(/is stuck/).waitFor();
  await toolbar('Stop').click();
  await offer().click();
  await code.viewer
    .getByText(/wait for each other/)
    .first()
    .waitFor();
  await code.openFile(at('bank.c'), 24);
  const lenses = async () =>
    (await code.page.locator('.codelens-decoration').allInnerTexts()).join();
  await eventually(lenses).toMatch(/accounts:.1.wait.never.got.the.lock/);
  expect(await lenses()).not.toMatch(/0.of.0/);
  await code.command('Notifications: Clear All Notifications');
});

test('Pause ends a recording, and stops at its deadlock', async () => {
  await code.command('View: Close All Editor Groups');
  await launch({ program: './bank', args: ['hang'], output: 'paused.locktrace' });
  await code.notification(/is stuck/).waitFor();
  await toolbar('Pause').click();
  await code.page.locator('.exception-widget', { hasText: /Deadlock/ }).waitFor();
  await toolbar('Stop').click();
  await eventually(lockedGroups).toBe(0);
  await code.command('Notifications: Clear All Notifications');
});

test('a reload keeps the recording under way, and offers it', async () => {
  await code.command('View: Close All Editor Groups');
  await launch({ program: './bank', args: ['hang'], output: 'reloaded.locktrace' });
  await code.notification(/is stuck/).waitFor();
  await Promise.all([code.page.waitForEvent('load'), code.command('Developer: Reload Window')]);
  await code.notification(/kept as reloaded.locktrace/).waitFor();
  await offer().click();
  await code.viewer
    .getByText(/wait for each other/)
    .first()
    .waitFor();
  expect(readdirSync(workspace).filter((name) => name.endsWith('.partial'))).toEqual([]);
});

test('a recording that was killed with its window is offered as far as it had come', async () => {
  await code.command('View: Close All Editor Groups');
  await code.command('View: Show Run and Debug');
  await launch({ program: './bank', args: ['hang'], output: 'killed-early.locktrace' });
  await code.notification(/is stuck/).waitFor();
  // So it cannot complete the trace when the window goes.
  const stopped = processes(/terminal\.js/);
  for (const { pid } of stopped) process.kill(pid, 'SIGSTOP');
  await Promise.all([code.page.waitForEvent('load'), code.command('Developer: Reload Window')]);
  for (const { pid } of stopped) process.kill(pid, 'SIGKILL');
  await code.notification(/kept as killed-early.locktrace/).waitFor();
  await offer().click();
  await code.viewer
    .getByText(/wait for each other/)
    .first()
    .waitFor();
  expect(readdirSync(workspace).filter((name) => name.endsWith('.partial'))).toEqual([]);
});

test('closing the window leaves no process, and the source as it was typed', async () => {
  await code.command('Lockscope: Debug Trace');
  await toolbar('Continue').click();
  // VS Code may draw no exception widget in a listing that it has only just opened.
  await code.page
    .locator('.debug-call-stack')
    .getByText(/paused on exception/i)
    .first()
    .waitFor();
  await code.viewer.getByText('deadlocked').first().waitFor();
  expect(processes()).not.toEqual([]);
  isClosed = true;
  await code.page.goto('about:blank');
  await eventually(processes).toEqual([]);
  expect(readFileSync(at('bank.c'), 'utf8')).toBe(EDIT + SOURCE);
});
