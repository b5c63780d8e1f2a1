/** Every lock passes a long exploration, and `explore` and `check` find the planted bugs. */
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LOCKS } from '../core/catalog';
import { explore } from '../extension/explore/explore';
import { BUGS, plant } from '../test/explore/planted';
import { STRANGERS, writeStranger } from '../test/explore/strangers';
import { host } from '../test/simulator/support';
import { execute, ROOT, scratchFolder } from '../test/support/cli';

const folder = scratchFolder();
const output = join(folder, 'fault.locktrace');

describe('no fault is found in', () => {
  test.for(LOCKS)('$name', async ({ name: lock, functionPointer, readers }) => {
    const runs = [
      ['counter', 100_000],
      ['hashtable', 5000],
      ['shared-server', 5000],
      ...(functionPointer ? [] : [['nested', 20_000]]),
      ...(readers ? [['readers-writers', 60_000]] : []),
    ];
    for (const [seed, [sample, schedules]] of runs.entries()) {
      const { found } = await explore({ sample, lock, schedules, seed: seed + 2, output }, host);
      expect(found, sample).toBeUndefined();
    }
  });
});

test.for(STRANGERS)('no fault is found in $name', async ({ name, code }) => {
  const lock = writeStranger(folder, name, code);
  expect((await explore({ sample: 'counter', lock, output }, host)).found).toBeUndefined();
});

describe('it is found that', () => {
  const root = join(folder, 'copy');
  const env = { LOCKSCOPE_CACHE: join(folder, 'cache') };
  const lockscope = (...args) =>
    execute(process.execPath, [join(root, 'dist/cli.js'), ...args], { env });

  test.for(BUGS)('$lock: $name', async (bug) => {
    plant(root, bug);
    cpSync(join(ROOT, 'dist'), join(root, 'dist'), { recursive: true, force: false });
    const { lock, sample = 'counter', run } = bug;
    const explored = await lockscope('explore', sample, '--lock', lock, '-o', output);
    console.log(
      `${bug.name}: ${explored.stdout.replace(/\n[^]*\n(Found in)/, ' $1').split('\n')[0]}`,
    );
    expect.soft(explored.status, explored.stderr).toBe(bug.isBeyondExplore ? 0 : 1);
    if (!run) return;

    // A short run on a busy machine may have no queue at all, and then no bug shows.
    await lockscope('run', ...run, '--ops', '10000', '--lock', lock, '-o', output);
    const checked = await lockscope('check', output);
    console.log(`  check: ${checked.stdout.split('\n')[0]}`);
    expect(checked.status, checked.stderr).toBe(1);
  });
});
