/** Repeats and statistical thresholds for the lock library. Each prints what it has measured. */
import { describe, expect, test } from 'vitest';
import { LOCKS } from '../core/catalog';
import { Kind } from '../core/trace/schema';
import {
  crossSocketHandOffs,
  delegatedSections,
  expectSound,
  indexesOf,
  longOverShort,
  quickSettings,
  recorderIn,
  sectionOrder,
  STRESS,
  VARIANTS,
} from '../native-tracer/test/harness';
import { scratchFolder } from '../test/support/cli';

const record = recorderIn(scratchFolder());
const NAMES = LOCKS.map(({ name }) => name);

/** Of five runs. */
async function median(label, measure) {
  const values = [];
  for (let run = 0; run < 5; run++) values.push(await measure());
  values.sort((x, y) => x - y);
  console.log(`${label}: ${values.map((value) => Number(value.toFixed(2))).join(', ')}`);
  return values[2];
}

async function sound(program, options) {
  const trace = await record(program, options);
  expectSound(trace);
  return trace;
}

test.for([
  ['shfl-figure3', 2, ['t0', 't1', 't2', 't4', 't3', 't5']],
  ['tc-figure2', undefined, ['t0', 't2 by t1', 't1', 't3']],
])('%s gives the known answer 50 times out of 50', async ([sample, sockets, order]) => {
  for (let run = 0; run < 50; run++)
    expect(sectionOrder(await sound(sample, { sockets }))).toEqual(order);
});

describe('counter passes check in 20 runs, and in 20 more on one CPU', () => {
  test.for(NAMES)('%s', async (lock) => {
    for (let run = 0; run < 40; run++)
      await sound('counter', { lock, threads: 8, sockets: 2, ops: 2000, cpus: 1 + (run % 2) });
  });
});

test('short runs of tc-spin, whose queue often empties, pass check 60 times', async () => {
  for (let run = 0; run < 60; run++)
    await sound('counter', { lock: 'tc-spin', threads: 6, sockets: 2, ops: 100 });
});

describe('the stress test passes with 1 to 64 threads, on one CPU and on two', () => {
  test.for([...NAMES.map((lock) => [lock, quickSettings(lock)]), ...VARIANTS])(
    '%s %j',
    async ([lock, set]) => {
      for (const threads of [1, 2, 3, 8, 24, 64])
        for (const cpus of [1, 2])
          await sound(STRESS, {
            lock,
            set,
            threads,
            cpus,
            sockets: 2,
            ops: Math.ceil(2000 / threads),
          });
    },
  );
});

describe('measured', () => {
  test('counter has hundreds of shuffles, and of delegated sections', async () => {
    const run = (lock) => sound('counter', { lock, threads: 8, sockets: 2, ops: 2000 });
    const shuffles = async () => indexesOf(await run('shfl-spin'), Kind.Shuffle).length;
    expect(await median('shuffles', shuffles)).toBeGreaterThan(200);
    expect(
      await median('delegated', async () => delegatedSections(await run('tc-spin'))),
    ).toBeGreaterThan(200);
  });

  test("shfl-spin and cna make at most a third of mcs's cross-socket hand-offs", async () => {
    const options = { threads: 16, sockets: 2, ops: 500, set: { yieldEvery: 1, restEvery: 0 } };
    const handOffs = (lock) =>
      median(`${lock} hand-offs`, async () =>
        crossSocketHandOffs(await sound('counter', { lock, ...options })),
      );
    const third = (await handOffs('mcs')) / 3;
    expect(await handOffs('shfl-spin')).toBeLessThanOrEqual(third);
    expect(await handOffs('cna')).toBeLessThanOrEqual(third);
  });

  test.for([
    ['ccsynch', 2.5, 3.5],
    ...['fc-ban', 'ccsynch-ban', 'fc-skiplist', 'fc-pq', 'uscl'].map((lock) => [lock, 0.8, 1.25]),
  ])(
    'under %s, long sections get %d to %d times the lock time of short ones',
    async ([lock, least, most]) => {
      const ratio = await median(`${lock} long/short`, async () =>
        longOverShort(await sound('two-groups', { lock, threads: 8, set: { durationMs: 1000 } })),
      );
      expect(ratio).toBeGreaterThanOrEqual(least);
      expect(ratio).toBeLessThanOrEqual(most);
    },
  );
});
