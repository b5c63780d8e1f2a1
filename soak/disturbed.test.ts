/** Repeats of programs with signals, cancellations and forks, and of check under skew. */
import { beforeAll, expect, test } from 'vitest';
import { LOCKS } from '../core/catalog';
import { OWN_LOCK, SWAPPABLE } from '../extension/record/swap';
import { pinnedTo, recorderIn } from '../native-tracer/test/harness';
import { expectSoundUnderSkew } from '../native-tracer/test/skew';
import { DISTURBANCES, disturbedIn, expectSameAsUntraced } from '../test/record/disturbances';
import { workbench } from '../test/record/support';
import { scratchFolder } from '../test/support/cli';

const bench = workbench(scratchFolder());
const disturbed = disturbedIn(bench);
const record = recorderIn(scratchFolder());
const NAMES = SWAPPABLE.map(({ name }) => name);
const MOST_USED = [OWN_LOCK, 'mcs', 'shfl-block', 'tc-block'];
const FIRST_SEED = Number(process.env.SEED ?? 100);
let generated;
beforeAll(async () => void (generated = await bench.compile('generated.c')));

test.for(NAMES)('under %s, generated programs do what they do untraced', async (lock) => {
  for (let run = 0; run < (MOST_USED.includes(lock) ? 10 : 2); run++) {
    const seed = String(FIRST_SEED + 100 * NAMES.indexOf(lock) + run);
    await expectSameAsUntraced(bench, [...pinnedTo(1 + (run % 2)), generated, seed, '16'], lock);
  }
});

const RIVALS = ['clh', 'cst', 'malthusian', 'mcs-tp', 'mutexee', 'bravo', 'cohort-rw'];

test.for(['ticket', 'cna', 'cohort', 'shfl-rw', 'tc-spin', 'tc-block', 'uscl', ...RIVALS])(
  '%s stands each disturbance',
  async (lock) => {
    const through = pinnedTo(MOST_USED.includes(lock) ? 1 : 2);
    for (const disturbance of DISTURBANCES) await disturbed(lock, disturbance, through);
  },
);

test.for(LOCKS.map(({ name }) => name))('%s passes check under skew', async (lock) => {
  // With few threads the queue often empties, and then the fast path races with an enqueue.
  for (let run = 0; run < (lock === 'tc-spin' ? 60 : 6); run++) {
    const trace = await record('counter', { lock, threads: 2 + (run % 5), sockets: 2, ops: 300 });
    expect(trace.length).toBeGreaterThan(1200);
    expectSoundUnderSkew(trace);
  }
});
