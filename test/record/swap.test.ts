import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { frameAt } from '../../core/frames/frame';
import { Replay } from '../../core/replay/replay';
import { Kind } from '../../core/trace/schema';
import { userFrame } from '../../core/trace/tables';
import { OWN_LOCK, SWAPPABLE } from '../../extension/record/swap';
import { execute, lockscope, reportOf, scratchFolder, succeed } from '../support/cli';
import { need, needTools } from '../support/tools';
import { eventsIn, labels, PROGRAMS, sections, workbench } from './support';

const folder = scratchFolder();
const { compile, record, newTrace } = workbench(folder);
const programs = {};
beforeAll(async () => {
  for (const name of ['swapped', 'calls', 'habits']) programs[name] = await compile(`${name}.c`);
});

/** The time limit only ends a hang. */
const under = (lock, command, { flags = [], ...options } = {}) =>
  record(command, { flags: ['--lock', lock, '--timeout', '150', ...flags], ...options });
const kindOf = (trace, name) => trace.locks.find((lock) => lock.name === name).kind;
const MIXED = '1350 450 300 300, 0 wrong\n';

test.for(SWAPPABLE.map(({ name }) => name).filter((name) => name !== OWN_LOCK))(
  'under %s, nested, recursive, timed, read and condition locking keep their meaning',
  async (lock) => {
    const flags = ['--sockets', '2', '--set', 'sliceUs=20'];
    const { trace, ...result } = await under(lock, [programs.swapped, 'mixed'], { flags });
    expect(result).toMatchObject({ status: 0, stdout: MIXED, stderr: '' });
    expect(['outer', 'inner', 'table'].map((name) => kindOf(trace, name))).toEqual([
      lock,
      lock,
      lock,
    ]);
    expect(sections(trace)).toMatchObject({ inner: 900, table: 906 });
    expect(labels(trace)).toContain(`swapped for ${lock}`);
  },
);

test("the trace has the lock's own events and settings, at the program's lines", async () => {
  const flags = ['--set', 'batchLimit=3'];
  const { trace, file } = await under('shfl-spin', [programs.swapped, 'mixed'], { flags });
  const source = readFileSync(join(PROGRAMS, 'swapped.c'), 'utf8').split('\n');
  const line = source.findIndex((text) => text.includes('The hot line')) + 1;
  const outer = (await reportOf(file)).locks.find(({ name }) => name === 'outer');
  expect(outer.settings.batchLimit).toBe(3);
  expect(outer.sites).toContainEqual(expect.objectContaining({ function: 'count', line }));

  const enqueue = eventsIn(trace, Kind.Enqueue, 'outer')[0];
  const frame = frameAt(new Replay(trace), enqueue + 1, trace.lock.get(enqueue));
  expect(frame.lock.queue.map(({ thread }) => thread)).toContain(trace.thread.get(enqueue));
  expect(trace.points[trace.point.get(enqueue)].file).toBe('native-tracer/locks/shfl-spin.c');
});

describe.for(['mcs', 'tc-rw'])('under %s', (lock) => {
  test.for(['mutexes', 'rwlocks', 'conditions', 'old-conditions', 'cancel', 'c11'])(
    'the calls on %s return what glibc does',
    async (scenario) => {
      const plain = await execute(programs.calls, [scenario]);
      const { status, stdout, trace } = await under(lock, [programs.calls, scenario]);
      expect({ status, stdout }).toEqual({ status: 0, stdout: plain.stdout });
      expect(trace.locks.map(({ kind }) => kind)).toContain(lock);
    },
  );
});

test.for([
  ['robust', /1 robust mutex \(/],
  ['shared', /1 shared mutex \(.*1 shared rwlock \(.*1 robust mutex \(/s],
])("%s locks stay glibc's, and the report says so", async ([scenario, words]) => {
  const plain = await execute(programs.calls, [scenario]);
  const { stdout, stderr, file } = await under('mcs', [programs.calls, scenario]);
  expect(stdout).toBe(plain.stdout);
  expect(stderr).toMatch(words);
  expect((await succeed(['report', file])).replace(/\s+/g, ' ')).toMatch(words);
});

test('a priority mutex works inside a TCLock, which then delegates nothing', async () => {
  const { stdout, trace } = await under('tc-block', [programs.swapped, 'priorities']);
  expect(stdout).toBe('900, 0 wrong\n');
  expect(labels(trace)).toEqual(expect.arrayContaining(['not swapped', 'no delegation']));
  expect(kindOf(trace, 'inheriting')).toBe('priority mutex');
});

test.for(['mcs', 'cna', 'shfl-block'])('another thread may unlock %s', async (lock) => {
  const flags = ['--lock', lock, '--timeout', '150', '-o', newTrace()];
  expect(await succeed(['record', ...flags, '--', programs.swapped, 'others'])).toBe('40\n');
});

test('a delegated section can start threads, spawn and fork', async () => {
  const flags = ['--set', 'numa=0'];
  const { stdout, trace } = await under('tc-block', [programs.swapped, 'delegated'], { flags });
  expect(stdout).toBe('2 delegated, 0 wrong\n');
  const posts = eventsIn(trace, Kind.Signal, 'posted');
  expect(posts.map((event) => trace.by.get(event) !== trace.thread.get(event))).toEqual([
    true,
    true,
  ]);
});

test.for([
  ['fork', { counted: 1001, 'counted #2': 2000 }],
  ['exec', { counted: 1, 'counted #2': 100, 'counted #3': 100 }],
  ['reuse', { counted: 1, 'counted #2': 2, 'counted #3': 3 }],
  ['count', { early: 3, counted: 100 }, { TAKE_EARLY: '1' }],
])('the scenario %s has the same sections, all swapped', async ([scenario, counts, env]) => {
  const { trace, status } = await under('mcs', [programs.habits, scenario], { env });
  expect([status, sections(trace)]).toEqual([0, counts]);
  expect(new Set(trace.locks.map(({ kind }) => kind))).toEqual(new Set(['mcs']));
});

test.for(['uscl', 'tc-block'])('%s works inside jemalloc, across a fork', async (lock, context) => {
  const library = (await execute('gcc', ['-print-file-name=libjemalloc.so.2'])).stdout.trim();
  need(context, existsSync(library), 'libjemalloc2 is not installed');
  const env = { LD_PRELOAD: library };
  const { trace, status } = await under(lock, [programs.habits, 'allocate'], { env });
  expect(status).toBe(0);
  const inside = trace.locks.filter(({ site }) =>
    userFrame(trace.sites[site]).module.includes('jemalloc'),
  );
  expect(new Set(inside.map(({ kind }) => kind))).toEqual(new Set([lock]));
});

test('the locks go on working when the recording ends early', async () => {
  const command = ['sh', '-c', '"$0" contend && "$1" mixed', programs.habits, programs.swapped];
  const { stdout, trace } = await under('tc-block', command, { flags: ['--max-size', '256K'] });
  expect([stdout, trace.meta.truncated]).toEqual([MIXED, true]);
});

test.for([
  [['--lock', 'ccsynch'], 'takes each critical section as a function pointer'],
  [['--lock', 'mutex'], 'There is no lock "mutex"'],
  [['--lock', 'mcs', '--set', 'co"lour=red'], "there is no setting 'co'lour'"],
  [['--lock', 'cna', '--set', 'batchLimit=0'], 'batchLimit must be a whole number'],
  [['--lock', 'tc-spin', '--set', 'moveTls=0'], "the combiner's errno"],
  [['--lock', 'tc-spin', '--set', 'delayRelease=1'], 'can deadlock a correct program'],
  [['--lock', 'mcs', '--contended-only'], 'replayed from its first event on'],
  [['--set', 'batchLimit=4'], 'is for a swapped lock'],
])('%j is refused before anything runs', async ([flags, reason]) => {
  const file = newTrace();
  const result = await lockscope(['record', ...flags, '-o', file, '--', 'echo', 'ran']);
  expect(result).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(reason) });
  expect(existsSync(file)).toBe(false);
});

describe.for(['mcs', 'shfl-block', 'tc-block'])('under %s', (lock) => {
  async function runs(context, command, options) {
    needTools(context, command[0]);
    const { status, trace, stdout } = await under(lock, command, options);
    expect([status, trace.meta.truncated, labels(trace).includes('not swapped')]).toEqual([
      0,
      false,
      false,
    ]);
    expect(eventsIn(trace, Kind.Acquire).length).toBeGreaterThan(20);
    return { trace, stdout };
  }

  test('sysbench takes its hot lock exactly 20,000 times', async (context) => {
    const command =
      'sysbench mutex --threads=4 --mutex-num=1 --mutex-locks=5000 --mutex-loops=100 run';
    const { trace, stdout } = await runs(context, command.split(' '));
    expect(stdout).toMatch(/total number of events: +4\n/);
    expect(Math.max(...Object.values(sections(trace)))).toBe(20_000);
  });

  test('what pigz packs unpacks to the same', async (context) => {
    const text = Array.from({ length: 200_000 }, (_, i) => (i * 7919) % 100_003).join('\n');
    const input = join(folder, `${lock}.txt`);
    writeFileSync(input, text);
    const command = ['pigz', '-p', '6', '-b', '32', '-c', input];
    const { stdout } = await runs(context, command, { encoding: 'latin1' });
    expect(gunzipSync(Buffer.from(stdout, 'latin1')).toString() === text).toBe(true);
  });

  test('db_bench finds every key', async (context) => {
    const options = ['--num=2000', '--threads=4', `--db=${folder}/${lock}`];
    const { stdout } = await runs(context, [
      'db_bench',
      '--benchmarks=fillseq,readrandom',
      ...options,
    ]);
    expect(stdout).toContain('(2000 of 2000 found)');
  });
});
