/** Real VS Code on a teacher's laptop: a workspace that is not trusted, and no compiler. */
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scratchFolder } from './support/cli';
import { which } from './support/tools';
import { Story, textOf } from './support/traces';
import { eventually, needVsCode, startVsCode } from './support/vscode';

const home = scratchFolder();

test('traces and lessons open in Restricted Mode, nothing runs there, and a missing compiler is explained', async (context) => {
  needVsCode(context);
  const [workspace, bin] = [join(home, 'class'), join(home, 'bin')];
  for (const folder of [workspace, bin]) mkdirSync(folder);
  for (const tool of ['sh', 'ldd', 'uname']) symlinkSync(which(tool), join(bin, tool));
  const name = '<b>[x](command:workbench.action.quit)';
  writeFileSync(join(workspace, 'events.jsonl'), textOf(new Story().nest(1, name).events));
  const code = await startVsCode({
    home,
    workspace,
    trusted: false,
    env: { PATH: bin, SHELL: '/bin/true', CC: '' },
  });
  try {
    await code.page.locator('.statusbar').getByText('Restricted Mode').waitFor();
    await code.command('Lockscope: Open Trace');
    await code.pickFile(join(workspace, 'events.jsonl'));
    await code.viewer.getByText(name).first().waitFor();

    await code.command('View: Close All Editors');
    await code.page.locator('.activitybar [aria-label^="Lockscope"]').first().click();
    await code.page.getByRole('treeitem').getByText('1. A lost update').click();
    await code.viewer.getByText('looks like one step').waitFor();
    await code.command('View: Close All Editors');
    await code.command('Lockscope: Open Lesson');
    await code.pick('Pick a lesson', 'A deadlock');
    await code.viewer.getByRole('button', { name: /^2\. / }).click();
    await code.viewer.getByRole('button', { name: 'no', exact: true }).click();
    await code.viewer.getByTestId('deadlock').waitFor();
    await code.viewer.getByRole('button', { name: 'Run it on my machine' }).click();
    await code.viewer.getByRole('button', { name: 'Record', exact: true }).click();
    await code.notification('runs nothing in Restricted Mode').waitFor();
    await code.command('Notifications: Clear All Notifications');

    await code.command('Lockscope: Run Sample');
    await code.notification('runs nothing in Restricted Mode').waitFor();

    await code.command('Workspaces: Manage Workspace Trust');
    await code.page
      .getByRole('button', { name: /^Trust/ })
      .first()
      .click();
    await code.page.locator('.statusbar').getByText('Restricted Mode').waitFor({ state: 'hidden' });
    await code.command('Lockscope: Run Sample');
    await code.pick('Pick a sample', 'tc-figure2');
    await eventually(() => code.notification(/compiler/).innerText()).toMatch(/install/i);
    expect(await code.page.getByRole('tab', { name: /tc-figure2/ }).count()).toBe(0);
  } finally {
    await code.page.screenshot({ path: join(ROOT, 'test-results/restricted.png') });
    await code.stop();
  }
});
