import { cpSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute, ROOT, scratchFolder } from './support/cli';
import { expectToInstallAndRecord } from './support/installed';
import { needTools } from './support/tools';
import { packageVsix } from './support/vscode';

const folder = scratchFolder();

test('the command from npm pack records as a user who is not root', async (context) => {
  needTools(context, 'npm', 'cc');
  // A copy without the build script, because packing would rebuild dist/ under the other tests.
  const copy = join(folder, 'copy');
  cpSync(ROOT, copy, {
    recursive: true,
    filter: (path) => !/^\/(node_modules|\.git|build|test-results)$/.test(path.slice(ROOT.length)),
  });
  await execute('npm', ['pkg', 'delete', 'scripts.prepare'], { cwd: copy });
  const { stdout } = await execute('npm', ['pack', '--json', '--pack-destination', folder], {
    cwd: copy,
  });
  await expectToInstallAndRecord(folder, join(folder, JSON.parse(stdout)[0].filename));
});

test('the VSIX is under 5 MB', async () => {
  const vsix = join(folder, 'lockscope.vsix');
  await packageVsix(vsix);
  expect(statSync(vsix).size).toBeLessThan(5e6);
});
