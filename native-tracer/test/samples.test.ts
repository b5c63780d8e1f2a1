import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SAMPLES } from '../../core/catalog';
import { jsonLines } from '../../core/export/jsonl';
import { threadName } from '../../core/trace/names';
import { Kind } from '../../core/trace/schema';
import { lockscope, scratchFolder } from '../../test/support/cli';
import {
  delegatedSections,
  eventsIn,
  expectSound,
  indexesOf,
  recorderIn,
  sectionOrder,
  traceOf,
} from './harness';

const folder = scratchFolder();
const record = recorderIn(folder);
const OUT_OF_ORDER = 'native-tracer/test/out-of-order.c';

function check(trace) {
  const file = join(folder, 'checked.jsonl');
  writeFileSync(file, [...jsonLines(trace)].join(''));
  return lockscope(['check', file]);
}

const ON_REAL_THREADS = SAMPLES.filter(({ machine }) => !machine);

test.for(ON_REAL_THREADS)(
  '$name gives the right result, and passes check',
  async ({ name, sockets }) => {
    const trace = await record(name, { sockets, ops: 40 });
    const steps = indexesOf(trace, name === 'semaphore' ? Kind.WaitEnd : Kind.Acquire);
    expect(steps.length).toBeGreaterThan(3);
    expectSound(trace);
  },
);

test('shfl-figure3: t1 moves t4 behind t2, and makes it the shuffler', async () => {
  const trace = await record('shfl-figure3', { sockets: 2 });
  const names = (event) =>
    [trace.by, trace.thread, trace.a].map((column) => threadName(trace, column.get(event)));
  expect(sectionOrder(trace)).toEqual(['t0', 't1', 't2', 't4', 't3', 't5']);
  expect(indexesOf(trace, Kind.Shuffle).map(names)).toEqual([['t1', 't4', 't2']]);
  expect(names(indexesOf(trace, Kind.Shuffler)[1])).toEqual(['t1', 't4', 't3']);
  expect(indexesOf(trace, Kind.Script).length).toBeGreaterThan(0);
});

test("tc-figure2: t1 runs t2's section, and then its own", async () => {
  expect(sectionOrder(await record('tc-figure2'))).toEqual(['t0', 't2 by t1', 't1', 't3']);
});

test('counter has real shuffles and real delegated sections', async () => {
  const options = { threads: 8, sockets: 2, ops: 300 };
  const shuffled = await record('counter', { lock: 'shfl-spin', ...options });
  expect(indexesOf(shuffled, Kind.Shuffle).length).toBeGreaterThan(0);
  expect(
    delegatedSections(await record('counter', { lock: 'tc-spin', ...options })),
  ).toBeGreaterThan(0);
});

test.for(['fc-ban', 'ccsynch-ban'])(
  '%s bans for section × threads − average section',
  async (lock) => {
    const set = { banCreditUs: 0, durationMs: 10 };
    const bans = [];
    let sections = 0;
    for (const event of eventsIn(await record('two-groups', { lock, threads: 6, set }))) {
      if (event.ev === 'release') sections++;
      if (event.ev === 'ban') bans[sections] = event;
    }
    // A ban tells what the average was, given how many threads competed at the time.
    const averages = ({ ns, heldNs }) => [1, 2, 3, 4, 5, 6].map((threads) => heldNs * threads - ns);
    const fits = bans.flatMap((ban, n) => {
      if (!bans[n - 1]) return [];
      const expected = averages(bans[n - 1]).map((before) => before + (ban.heldNs - before) / n);
      return averages(ban).some((average) =>
        expected.some((value) => Math.abs(average - value) < 2),
      );
    });
    expect(fits).toContain(true);
    expect(fits).not.toContain(false);
  },
);

test('check names the event at which a broken lock lets two threads in', async () => {
  const trace = await record('native-tracer/test/broken.c');
  const { status, stdout } = await check(trace);
  expect(stdout).toMatch(/t\d acquires the lock while t\d holds it/);
  expect(stdout).toMatch(new RegExp(`event ${indexesOf(trace, Kind.Acquire)[1] + 1}\\b`, 'i'));
  expect(status).toBe(1);
});

test('check names the acquisition that a removed shuffle leaves unexplained', async () => {
  const events = eventsIn(await record('shfl-figure3', { sockets: 2 })).filter(
    ({ ev }) => ev !== 'shuffle',
  );
  const { status, stdout } = await check(traceOf(events));
  const event = events.findIndex(({ ev, thread }) => ev === 'acquire' && thread === 't4');
  expect(stdout).toContain('t4 acquires the lock, but the queue says that t3 is next');
  expect(stdout).toMatch(new RegExp(`event ${event + 1}\\b`, 'i'));
  expect(status).toBe(1);
});

test.for(['tc-spin', 'tc-block', 'tc-rw'])(
  '%s releases an outer lock at once, by default',
  async (lock) => {
    const trace = await record(OUT_OF_ORDER, { lock });
    expect(sectionOrder(trace)).toEqual(expect.arrayContaining(['t3 by t2', 't3 by t1']));
    expect(indexesOf(trace, Kind.ReleaseDelayed)).toEqual([]);
    expectSound(trace);
  },
);

test('a delayed release keeps a thread that needs the outer lock waiting', async () => {
  const trace = await record(OUT_OF_ORDER, { set: { delayRelease: 1, patienceMs: 50 }, status: 1 });
  const releases = eventsIn(trace).filter(
    ({ ev, thread }) => thread === 't3' && ev.startsWith('release'),
  );
  expect(releases.map(({ ev, lock }) => `${ev} ${lock}`)).toEqual([
    'release-delayed a',
    'release b',
    'release a',
  ]);
  expectSound(trace);
});

test('a sample that needs lock calls refuses a function-pointer lock, and says why', async () => {
  const output = join(folder, 'refused.locktrace');
  const { status, stderr } = await lockscope(['run', 'nested', '--lock', 'fc', '-o', output]);
  expect(stderr).toContain('fc takes a section as a function pointer');
  expect(status).toBe(2);
});
