/** What the papers ask of their locks besides exclusion, and the samples on Ordo. */
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CLOCKED_SAMPLES, findLock, LOCKS } from '../../core/catalog';
import { checkTrace } from '../../core/replay/check';
import { Kind } from '../../core/trace/schema';
import { loadTrace } from '../../extension/host/trace-file';
import { execute, lockscope, ROOT, scratchFolder, succeed } from '../../test/support/cli';
import { eventsIn, expectSound, indexesOf, recorderIn } from './harness';

const folder = scratchFolder();
const record = recorderIn(folder);
const output = join(folder, 'run.locktrace');
const FLAGS = ['-std=gnu11', '-D_GNU_SOURCE', '-O2', '-Inative-tracer/include'];

async function simulate(line) {
  const { status, stderr } = await lockscope(['run', ...line.split(' '), '-o', output]);
  return { status, stderr, trace: loadTrace(output) };
}

async function countIn(line, kind) {
  const { status, trace } = await simulate(line);
  expect(status).toBe(0);
  expectSound(trace);
  return indexesOf(trace, kind).length;
}

describe('footprints', () => {
  test("are those of ShflLock's Table 1, and every lock lists one", async () => {
    expect(['tas', 'mcs', 'cna', 'shfl-block'].map((name) => findLock(name).bytes)).toEqual([
      { lock: 1, waiter: 0, holder: 0 },
      { lock: 8, waiter: 12, holder: 12 },
      { lock: 8, waiter: 28, holder: 28 },
      { lock: 12, waiter: 28, holder: 0 },
    ]);
    const lines = (await succeed(['locks'])).trimEnd().split('\n');
    expect(lines.filter((line) => / \d+ B\/lock /.test(line))).toHaveLength(LOCKS.length);
  });

  test('do not compile if they are wrong', async () => {
    const compile = (bytes) =>
      execute('sh', [
        '-c',
        `echo 'struct two { long a; int b; }; int n = LS_BYTES(${bytes}, struct two, a, b);' |
         cc -include ${ROOT}/native-tracer/locks/support/footprint.h -fsyntax-only -x c -`,
      ]);
    expect((await compile(12)).status).toBe(0);
    expect((await compile(16)).stderr).toContain('another number of bytes');
  });
});

test('a combiner prefetches a stack for writing', async () => {
  const args = [...FLAGS, '-S', '-o', '-', 'native-tracer/locks/tc-spin.c'];
  expect((await execute('cc', args, { cwd: ROOT })).stdout).toMatch(/prefetchw|prfm\s+PST/i);
});

test('a blocking ShflLock parks only when CPUs are short', async () => {
  const run = 'counter --lock shfl-block --machine 1x4 --ops 20 --set parkAfter=8';
  expect(await countIn(run, Kind.Park)).toBe(0);
  expect(await countIn(`${run} --set parkAlways=1`, Kind.Park)).toBeGreaterThan(0);
  expect(await countIn(`${run} --threads 12 --ops 4000`, Kind.Park)).toBeGreaterThan(0);
});

test('localStealing keeps thieves to the socket of the head', async () => {
  const remoteSteals = async (setting) => {
    const run = `counter --lock shfl-block --machine 2x4 --ops 200 --set thinkNs=100 --set lines=2`;
    const events = eventsIn((await simulate(`${run} --set localStealing=${setting}`)).trace);
    const sockets = new Map(
      events.filter(({ ev }) => ev === 'request').map((e) => [e.tid, e.socket]),
    );
    let head;
    return events.filter(({ ev, tid, after }) => {
      if (ev === 'head' || (ev === 'enqueue' && after === undefined)) head = tid;
      return ev === 'steal' && sockets.get(tid) !== sockets.get(head);
    }).length;
  };
  // A new head takes a moment to note its socket.
  expect(await remoteSteals(1)).toBeLessThan((await remoteSteals(0)) / 2);
});

test("backoff makes a job's owner look less often", async () => {
  const run = 'counter --lock fc --machine 2x4 --ops 50';
  const eager = await countIn(`${run} --set backoff=1`, Kind.WordTransfer);
  expect(await countIn(run, Kind.WordTransfer)).toBeLessThan(eager);
});

describe.for(CLOCKED_SAMPLES)('%s', (sample) => {
  test('is right with the counter, on real and on simulated cores', async () => {
    expectSound(await record(sample, { threads: 6, set: { clock: 'atomic' } }));
    expect(await countIn(`${sample} --machine 2x4 --set clock=atomic`, Kind.StampWait)).toBe(0);
  });

  test('goes wrong on skewed clocks without a boundary, and says why', async () => {
    const { status, stderr, trace } = await simulate(
      `${sample} --machine 2x4 --ops 400 --set boundaryNs=0`,
    );
    expect(status).toBe(1);
    expect(stderr).toMatch(/Wrong result: [^]*boundary of 0 ns is too small/);
    const rules = new Set(checkTrace(trace, Infinity).violations.map(({ rule }) => rule));
    expect(rules).toEqual(new Set(['ordo-boundary', 'wrong-result']));
  });
});

test('bench sweeps a sample under both clocks, and sweeps the boundary', async () => {
  const run =
    '--samples tl2 --machine 2x4 --threads 1,8 --set items=4 --set holdNs=600 --set writePercent=40 --json';
  const args = ['bench', ...run.split(' '), '-o', join(folder, 'tl2.lockresults')];
  const { series, factors } = JSON.parse(await succeed(args));
  expect(series.map(({ label }) => label)).toEqual(['tl2:clock=atomic', 'tl2:clock=ordo']);
  expect(series[1].points[1].figures.aborts).toBeGreaterThan(0);
  const [{ steps, baseline }] = factors;
  expect(steps[0].caveat).toBe('wrong result');
  expect(steps.slice(baseline).map(({ caveat }) => caveat)).toEqual(Array(4).fill(undefined));
  expect(steps.at(-1).figures.throughput).toBeLessThan(steps[baseline].figures.throughput);
});

test.for([
  ['run rlu --set clock=sundial', 'clock must be atomic or ordo'],
  ['run rlu --lock mcs', 'rlu takes no lock'],
  ['bench --samples counter', 'is no sample with a clock'],
  ['bench --samples rlu --locks mcs', 'Give --locks or --samples'],
])('%s is refused', async ([line, message]) => {
  const { status, stderr } = await lockscope([...line.split(' '), '-o', join(folder, 'refused')]);
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
});
