/** The replay of each mechanism, on real runs: its picture, its words, and that its checks bite. */
import { describe, expect, test } from 'vitest';
import { LOCKS } from '../../core/catalog';
import { checkTrace } from '../../core/replay/check';
import { frameAt } from '../../core/frames/frame';
import { Replay } from '../../core/replay/replay';
import { scratchFolder } from '../../test/support/cli';
import { eventsIn, expectSound, recorderIn, traceOf } from './harness';

const record = recorderIn(scratchFolder());

/** On one CPU, and with a yield in every section, queues form however busy the machine is. */
const CROWDED = { threads: 9, ops: 12, sockets: 2, cpus: 1 };
const SETTINGS = {
  cna: { batchLimit: 3 },
  cohort: { batchLimit: 3 },
  'shfl-block': { parkAfter: 0 },
  'tc-block': { parkAfter: 0 },
  hmcs: { batchLimit: 3 },
  cst: { parkAfter: 0 },
  malthusian: { parkAfter: 0, batchLimit: 4 },
  'mcs-tp': { staleUs: 1 },
  mutexee: { parkAfter: 0 },
  ccsynch: { batchLimit: 3, parker: 'block' },
  'fc-pq': { combinerSliceUs: 300, batchTimeUs: 1_000_000 },
  uscl: { sliceUs: 100 },
};
const PROGRAMS = {
  'shfl-rw': ['readers-writers', { ops: 30 }],
  'tc-rw': ['readers-writers', { ops: 30 }],
  bravo: ['readers-writers', { ops: 40, set: { inhibit: 0, writePercent: 10 } }],
  'cohort-rw': ['readers-writers', { ops: 40, set: { writePercent: 10 } }],
  rcl: ['shared-server', { set: {} }],
  fc: ['native-tracer/test/stress.c', { ops: 40, set: { yieldEvery: 3, maxAge: 1 } }],
};

const traces = new Map();
function traceFor(lock) {
  const [program, options] = PROGRAMS[lock] ?? ['counter'];
  const set = { yieldEvery: 1, ...SETTINGS[lock] };
  if (!traces.has(lock)) traces.set(lock, record(program, { lock, ...CROWDED, set, ...options }));
  return traces.get(lock);
}

/** The frame after each of the first lock's events. */
function framesOf(trace, replay = new Replay(trace)) {
  const events = [...Array(trace.length).keys()].filter((event) => trace.lock.get(event) === 0);
  return events.map((event) => frameAt(replay, event + 1, 0));
}

describe.for(LOCKS.map(({ name }) => name))('%s', (lock) => {
  test('every event has a sentence of its own, and seeking agrees with playing', async () => {
    const trace = await traceFor(lock);
    expectSound(trace);
    const frames = framesOf(trace);
    const unexplained = /^\S+: [a-z-]+\.$|undefined|NaN|null|unknown thread|\?/;
    expect(
      frames.map(({ narration }) => narration).filter((text) => unexplained.test(text)),
    ).toEqual([]);

    const seeker = new Replay(trace, 16);
    for (const frame of frames.filter((_, i) => i % 23 === 0).reverse())
      expect(frameAt(seeker, frame.position, 0)).toEqual(frame);
  });
});

test.for([
  ['tas', 'writes that fail', ({ crowd }) => crowd.some(({ failedWrites }) => failedWrites > 0)],
  [
    'cna',
    'a secondary queue being overtaken',
    ({ secondary }) => secondary.queue.length > 0 && secondary.overtaken > 1,
  ],
  [
    'cohort',
    'one socket waiting while the other keeps the lock',
    ({ hierarchy }) =>
      hierarchy.turns > 1 && hierarchy.cohorts.some((cohort) => cohort.waitsForGlobal),
  ],
  [
    'shfl-block',
    'sleepers, and a waiter woken early',
    ({ parking }) => parking.parked.length > 0 && parking.wokenEarly.length > 0,
  ],
  ['shfl-rw', 'readers sharing', ({ readers }) => readers.length > 1],
  [
    'tc-rw',
    'a writer waiting for readers',
    ({ phases, readers }) => phases.writerWaiting !== null && readers.length > 0,
  ],
  [
    'tc-spin',
    'a side queue during a batch',
    ({ secondary, combining }) => secondary.queue.length > 0 && combining.combiner !== null,
  ],
  [
    'tc-block',
    'a section run for a thread that was asleep',
    ({ parking, holder }) => parking.wokenEarly.includes(holder?.thread),
  ],
  [
    'fc',
    'a scan past an unlinked record',
    ({ publication }) => publication.cursor !== null && publication.evicted.length > 0,
  ],
  [
    'ccsynch',
    'a queue of jobs',
    ({ queue, jobs }) => queue.length > 2 && jobs.emptyNodeFrom === queue.at(-1).thread,
  ],
  [
    'hsynch',
    'jobs queued on two sockets',
    ({ hierarchy }) => hierarchy.cohorts.filter(({ queue }) => queue.length > 0).length === 2,
  ],
  [
    'rcl',
    'jobs of several locks at one server',
    ({ server }) =>
      server.locks.length === 3 && new Set(server.slots.map(({ lock }) => lock)).size > 1,
  ],
  ['fc-ban', 'a ban running', ({ bans }) => bans.length > 0],
  [
    'fc-skiplist',
    'jobs in order of usage',
    ({ ranking }) => ranking.ranked[0]?.usageNs < ranking.ranked.at(-1)?.usageNs,
  ],
  [
    'fc-pq',
    'a combiner slice, and combining time',
    ({ slice, shares }) => slice.current && shares.some(({ combiningNs }) => combiningNs > 0),
  ],
  [
    'uscl',
    'a free lock kept for its slice',
    ({ slice, holder, queue }) => slice.current && !holder && queue.length > 0,
  ],
  ['qspin', 'a pending waiter', ({ pending }) => pending.thread !== null],
  ['clh', "waiters that watch others' nodes", ({ watching }) => watching.length > 2],
  [
    'hmcs',
    'a socket in the global queue, with a queue of its own',
    ({ links, hierarchy }) =>
      hierarchy.cohorts.some(
        ({ socket, queue }) => links.waiting[0] === socket && queue.length > 1,
      ),
  ],
  ['cst', 'one socket part before the other', ({ snodes }) => snodes.length === 1],
  [
    'malthusian',
    'passive waiters asleep',
    ({ passive, parking }) => passive.threads.some((thread) => parking.parked.includes(thread)),
  ],
  ['mcs-tp', 'a waiter passed over', ({ liveness }) => liveness.passedOver.length > 0],
  [
    'mutexee',
    'an unlock that lingers while others sleep',
    ({ lingering }) => lingering.lingering.length > 0 && lingering.sleepers.length > 0,
  ],
  ['bravo', 'readers in the table', ({ bias }) => bias.readers.length > 1],
  ['bravo', 'a writer that revokes the bias', ({ bias }) => bias.state === 'revoking'],
  [
    'cohort-rw',
    'readers counted on two sockets',
    ({ counts }) => counts.sockets.filter(({ readers }) => readers.length > 0).length === 2,
  ],
  [
    'ffwd',
    'several answers in one write',
    ({ answers }) => answers.totals.answers > answers.totals.writes,
  ],
])('the picture of %s shows %s', async ([lock, , shows]) => {
  expect(framesOf(await traceFor(lock)).some((frame) => shows(frame.lock))).toBe(true);
});

const without = (kind) => (events) => events.filter(({ ev }) => ev !== kind);
const changing = (kind, change) => (events) =>
  events.map((event) => (event.ev === kind ? { ...event, ...change(event) } : event));
const withSetting = (setting) => (events) =>
  events.map((event) =>
    event.lockSettings ? { ...event, lockSettings: { ...event.lockSettings, ...setting } } : event,
  );

test.for([
  ['ticket', 'queue-order', changing('ticket', ({ ticket }) => ({ ticket: 1000 - ticket }))],
  ['mcs', 'queue-links', changing('enqueue', ({ tid }) => ({ after: tid }))],
  ['qspin', 'only-head-races', changing('request', () => ({ ev: 'swap-failed', count: 1 }))],
  ['qspin', 'one-pending', changing('request', () => ({ ev: 'pending' }))],
  ['hmcs', 'queue-order', changing('local-link', ({ tid }) => ({ after: tid }))],
  ['hmcs', 'batch-limit', withSetting({ batchLimit: 1 })],
  ['cst', 'one-part-a-socket', changing('cohort-made', () => ({ cohort: 0 }))],
  ['malthusian', 'batch-limit', withSetting({ batchLimit: 1 })],
  ['malthusian', 'passive-order', changing('splice', () => ({ reason: 'no-waiter' }))],
  ['mcs-tp', 'only-stale', changing('pass-over', () => ({ ns: 1 }))],
  ['mutexee', 'parking', without('wake')],
  ['bravo', 'bias', without('revoked')],
  ['cohort-rw', 'reader-count', without('count-in')],
  ['ffwd', 'answers', without('answer')],
  ['cna', 'queue-order', without('defer')],
  ['cna', 'batch-limit', withSetting({ batchLimit: 1 })],
  ['cohort', 'global-lock', without('global-release')],
  ['cohort', 'batch-limit', withSetting({ batchLimit: 1 })],
  ['shfl-spin', 'batch-limit', withSetting({ batchLimit: 1 })],
  ['shfl-spin', 'shuffler-role', changing('shuffler', () => ({ by: undefined }))],
  ['shfl-block', 'parking', without('wake')],
  ['shfl-rw', 'one-at-the-gate', without('gate-open')],
  ['shfl-rw', 'writer-waiting', without('gate-open')],
  ['tc-spin', 'queue-order', without('defer')],
  ['tc-spin', 'wait-on-ephemeral', without('stack-switch')],
  ['tc-spin', 'one-combiner', without('batch-end')],
  ['fc', 'publication-list', without('link')],
  ['fc', 'section-once', without('post')],
  ['fc', 'ageing', withSetting({ maxAge: 1_000_000 })],
  ['ccsynch', 'queue-links', changing('job', ({ tid }) => ({ after: tid }))],
  ['ccsynch', 'batch-limit', withSetting({ batchLimit: 1 })],
  ['ccsynch', 'section-once', changing('batch-end', ({ count }) => ({ count: count + 1 }))],
  ['hsynch', 'global-lock', without('global-acquire')],
  ['rcl', 'only-the-server', changing('acquire', () => ({ by: undefined }))],
  ['ccsynch-ban', 'ban', changing('ban', () => ({ ns: 2_000_000_000 }))],
  [
    'fc-skiplist',
    'usage-order',
    changing('rank', ({ usageUs }) => ({ usageUs: 2_000_000 - usageUs })),
  ],
  ['fc-pq', 'slice', changing('slice', () => ({ ns: 2_000_000_000 }))],
  ['uscl', 'slice', changing('slice', () => ({ ns: 2_000_000_000 }))],
])('a falsified trace of %s breaks the rule %s', async ([lock, rule, falsify]) => {
  const events = eventsIn(await traceFor(lock));
  expectSound(traceOf(events));
  const { violations } = checkTrace(traceOf(falsify(events)));
  expect(violations.map((violation) => violation.rule)).toContain(rule);
});
