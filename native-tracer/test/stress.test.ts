import { describe, expect, test } from 'vitest';
import { LOCKS } from '../../core/catalog';
import { Kind } from '../../core/trace/schema';
import { scratchFolder } from '../../test/support/cli';
import { expectSound, indexesOf, quickSettings, recorderIn, STRESS, VARIANTS } from './harness';

const record = recorderIn(scratchFolder());

const SHAPES = [
  { threads: 1, ops: 40 },
  { threads: 2, ops: 100, cpus: 2 },
  { threads: 8, ops: 25, cpus: 1 },
  { threads: 64, ops: 3, cpus: 2 },
];

describe('under nesting, out-of-order unlocking and signals, counters stay exact and check passes', () => {
  test.for(LOCKS.map(({ name }) => name))('%s', async (lock) => {
    for (const shape of SHAPES) {
      const trace = await record(STRESS, { lock, sockets: 2, set: quickSettings(lock), ...shape });
      expect(indexesOf(trace, Kind.Acquire).length).toBeGreaterThan(
        (shape.threads * shape.ops) / 2,
      );
      expectSound(trace);
    }
  });

  test.for(VARIANTS)('%s with %j', async ([lock, set]) => {
    expectSound(await record(STRESS, { lock, set, threads: 12, ops: 25, sockets: 2 }));
  });
});

test('a lock that never yields still works', async () => {
  const trace = await record('counter', {
    lock: 'mcs',
    threads: 2,
    ops: 20,
    set: { spinLimit: 0, yieldEvery: 0, restEvery: 0 },
  });
  expect(indexesOf(trace, Kind.Yield)).toEqual([]);
  expectSound(trace);
});
