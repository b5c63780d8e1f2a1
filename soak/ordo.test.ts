/** The samples on Ordo, at length: on real threads, and at the papers' size under several seeds. */
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CLOCKED_SAMPLES } from '../core/catalog';
import { expectSound, recorderIn } from '../native-tracer/test/harness';
import { lockscope, scratchFolder } from '../test/support/cli';

const folder = scratchFolder();
const record = recorderIn(folder);
const output = join(folder, 'run.locktrace');
const SEEDS = ['1', '2', '3', '4'];

describe.for(CLOCKED_SAMPLES)('%s', (sample) => {
  const statusOf = async (seed, setting) => {
    const run = ['run', sample, '--machine', '8x28', '--seed', seed, '--set', setting];
    const { status } = await lockscope([...run, '-o', output]);
    return [status, (await lockscope(['check', output])).status];
  };

  test.for(['atomic', 'ordo'])('is right with clock=%s', async (clock) => {
    for (const [threads, holdNs] of [
      [2, 0],
      [8, 400],
      [32, 0],
    ])
      expectSound(await record(sample, { threads, ops: 40_000 / threads, set: { clock, holdNs } }));
    for (const seed of SEEDS) expect(await statusOf(seed, `clock=${clock}`)).toEqual([0, 0]);
  });

  test('goes wrong without a boundary under every seed', async () => {
    for (const seed of SEEDS) expect(await statusOf(seed, 'boundaryNs=0')).toEqual([1, 1]);
  });
});
