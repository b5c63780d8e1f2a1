/** Every lock's stage is legible at every size, with few threads and many, and with long names. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LOCKS } from '../core/catalog';
import { succeed } from '../test/support/cli';
import { needTools } from '../test/support/tools';
import { illegibleAt, withLongNames } from '../test/viewer/legible';
import { useViewer } from '../test/viewer/page';

const { open, folder } = useViewer();

const RUNS = [
  ...LOCKS.flatMap(({ name, readers }) => {
    const sample = readers ? 'readers-writers' : 'counter';
    return [
      [`${sample} --lock ${name} --threads 64 --sockets 4 --ops 4`, false],
      [`${sample} --lock ${name} --machine 2x4 --ops 12`, true],
    ];
  }),
  ...[
    'nested',
    'bounded-buffer --threads 40',
    'semaphore --threads 30',
    'deposits --threads 20 --set locked=0',
    'vm-mutex-holder',
    'shared-server',
    'priority-inversion',
    'tl2 --machine 2x4',
    'rlu --machine 2x4',
    'counter --lock tc-spin --machine 8x28 --ops 2',
  ].map((run) => [run, true]),
];

test.for(RUNS)('%s (long names: %s)', async ([run, hasLongNames], context) => {
  needTools(context, 'cc');
  const file = join(folder, 'run.locktrace');
  await succeed(['run', ...run.split(' '), '-o', file]).catch((error) => {
    if (!run.includes('locked=0')) throw error;
  });
  const page = await open(context, hasLongNames ? await withLongNames(folder, file) : file);
  const flaws = await illegibleAt(page, [0.2, 0.5, 0.8]);
  expect(flaws, flaws.join('\n')).toEqual([]);
});
