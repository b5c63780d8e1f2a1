/** That each setting changes what its lock does, on real runs. */
import { expect, test } from 'vitest';
import { threadName } from '../../core/trace/names';
import { Kind } from '../../core/trace/schema';
import { scratchFolder } from '../../test/support/cli';
import { delegatedSections, eventsIn, expectSound, indexesOf, recorderIn, STRESS } from './harness';

const record = recorderIn(scratchFolder());

/** On one CPU, and with a yield in every section, queues form however busy the machine is. */
async function crowded(lock, set, program = 'counter') {
  const options = { lock, threads: 9, ops: 40, sockets: 2, cpus: 1 };
  const trace = await record(program, { ...options, set: { yieldEvery: 1, ...set } });
  expectSound(trace);
  return trace;
}

const is = (kind) => (event) => event.ev === kind;
const wakesEarly = (event) => event.ev === 'wake' && event.reason === 'early';
const passesRole = (event) => event.ev === 'shuffler' && event.by !== undefined;
const switches = (events) => events.filter(is('stack-switch'));

test.for([
  ['shfl-spin', 'shuffle', {}, is('shuffle')],
  ['shfl-spin', 'passRole', {}, passesRole],
  ['shfl-block', 'earlyWake', { parkAfter: 0 }, wakesEarly],
  ['tc-spin', 'prefetch', {}, is('prefetch')],
  ['tc-spin', 'numa', {}, is('defer')],
  ['tc-block', 'earlyWake', { parkAfter: 0 }, wakesEarly],
  ['ccsynch', 'earlyWake', { parker: 'block' }, wakesEarly],
])('%s does what %s says only when that is on', async ([lock, setting, set, shows]) => {
  const seen = async (value) =>
    eventsIn(await crowded(lock, { ...set, [setting]: value })).some(shows);
  expect([await seen(1), await seen(0)]).toEqual([true, false]);
});

test('a ShflLock is stolen, and closes its fast path without stealing', async () => {
  const open = eventsIn(await crowded('shfl-block', { stealing: 1 }));
  const closed = eventsIn(await crowded('shfl-block', { stealing: 0 }));
  expect([open.some(is('steal')), open.some(is('stealing')), closed.some(is('stealing'))]).toEqual([
    true,
    false,
    true,
  ]);
});

test.for([
  ['spin', false],
  ['block', true],
  ['spin-then-block', true],
])('with the parker %s, whether waiters park is %s', async ([parker, parks]) => {
  const trace = await crowded('ccsynch', { parker, parkAfter: 4 });
  expect(indexesOf(trace, Kind.Park).length > 0).toBe(parks);
});

test.for([1, 0])(
  'directSwitch=%d decides whether a combiner goes from stack to stack',
  async (on) => {
    const events = switches(eventsIn(await crowded('tc-spin', { directSwitch: on, numa: 0 })));
    const borrows = ({ tid, owner, stack }) => stack === 'main' && owner !== tid;
    const last = new Map();
    const direct = events.filter((event) => {
      const before = last.get(event.tid);
      last.set(event.tid, event);
      return before && borrows(before) && borrows(event);
    });
    expect([events.some(borrows), direct.length > 0]).toEqual([true, on === 1]);
  },
);

test.for([
  ['the policy priority', { policy: 'priority', urgentThreads: 3 }, 'counter', /^t[012]$/],
  ["a user's policy", { customPolicy: 1 }, STRESS, /^t[147]$/],
])('%s moves up only those that it picks', async ([, set, program, picked]) => {
  const trace = await crowded('shfl-spin', set, program);
  const moved = [Kind.Shuffle, Kind.Group].flatMap((kind) => indexesOf(trace, kind));
  const names = moved.map((event) => threadName(trace, trace.thread.get(event)));
  expect(names.length).toBeGreaterThan(0);
  expect(names.filter((name) => !picked.test(name))).toEqual([]);
});

test('the policy usage moves up those that have used no more than the shuffler', async () => {
  const usage = new Map();
  const leads = { moved: [], skipped: [] };
  for (const { ev, tid, by, policyValue } of eventsIn(
    await crowded('shfl-spin', { policy: 'usage' }),
  )) {
    if (ev === 'enqueue') usage.set(tid, policyValue);
    if (ev === 'shuffle' || ev === 'group') leads.moved.push(usage.get(tid) - usage.get(by));
    if (ev === 'skip') leads.skipped.push(usage.get(tid) - usage.get(by));
  }
  expect([leads.moved.length > 0, leads.skipped.length > 0]).toEqual([true, true]);
  expect(Math.max(...leads.moved)).toBeLessThanOrEqual(0);
  expect(Math.min(...leads.skipped)).toBeGreaterThanOrEqual(0);
});

test.for(['tc-spin', 'tc-block', 'tc-rw'])(
  'under %s, the stress test checks its identity in sections that really are delegated',
  async (lock) => expect(delegatedSections(await crowded(lock, {}, STRESS))).toBeGreaterThan(0),
);
