/** Each lock shows its own mechanism, on a real run, and the picture changes with its events. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventsOf, succeed } from '../support/cli';
import { compiled, needTracepoints, shell } from '../support/perf';
import { needTools } from '../support/tools';
import { eventually, flawsOf, positionOf, press, seek, useViewer } from './page';

const { open, folder } = useViewer();

const COUNTER = 'counter --threads 8 --sockets 2 --ops 40';
const SLEEPY = `${COUNTER} --set parkAfter=0`;
const CROWD = 'counter --threads 64 --sockets 4 --ops 4';
const GROUPS = 'two-groups --threads 8 --set durationMs=20';
const READERS = 'readers-writers --threads 8 --ops 40';
const SIMULATED = 'counter --ops 10 --machine';
const RARE_WRITES = 'readers-writers --machine 2x3 --ops 60 --set writePercent=3 --set inhibit=0';
const NESTED = 'nested --threads 8 --ops 300';
/** The scheduler decides what a run contains, so one that lacks its moment is made again. */
const RUNS = 20;

const is = (kind) => (event) => event.ev === kind;
const early = ({ ev, reason }) => ev === 'wake' && reason === 'early';
const banned = ({ ev, ns }) => ev === 'ban' && ns > 0;
const urgent = ({ ev, policyValue }) => ev === 'enqueue' && policyValue === 1;
const delegated = ({ ev, by, tid }) => ev === 'acquire' && by !== undefined && by !== tid;

const part = (id, words = '') => `[data-testid=${id}]${words && `:has-text("${words}")`}`;
/** The part that belongs to the event's thread. */
const own = (id, words) => (event) => `${part(id, words)}[data-name="${event.thread}"]`;
const naming = (id, words) => (event) => part(id, words.replace('T', event.thread));
const ownsGlobal = ({ cohort }) => `${part('global-owner')}[data-socket="${cohort}"]`;
const prefetched = ({ thread }) => `[data-prefetched][data-owner=${thread}]`;
const parkedAside = (event) => `${own('stack-marker')(event)}[data-stack=ephemeral] .parked`;

/** The lock, its run, the moment, what that brings or changes, and what else is then in sight. */
const SIGHTS = [
  ['qspin', `${SIMULATED} 1x4 --set thinkNs=2000`, is('pending'), own('pending')],
  ['hmcs', `${SIMULATED} 3x3 --set batchLimit=4`, is('global-link'), part('socket-node')],
  ['cst', `${SIMULATED} 3x3`, is('cohort-made'), part('snode', 'made'), part('snode', 'not yet')],
  ['malthusian', `${SIMULATED} 1x7 --set batchLimit=16`, is('defer'), own('passive')],
  ['mcs-tp', `${COUNTER} --set staleUs=1`, is('pass-over'), own('passed-over', 'old')],
  ['mutexee', `${SIMULATED} 1x6 --set parkAfter=32`, is('linger'), own('lingerer')],
  ['bravo', RARE_WRITES, is('announce'), own('visible-reader'), part('bias', 'on')],
  ['cohort-rw', RARE_WRITES, is('count-in'), part('reader-count')],
  ['ffwd', `${SIMULATED} 2x4`, is('answer'), part('response-written')],
  ['clock', 'occ --machine 2x2 --set clock=atomic', is('stamp'), part('counter')],
  [
    'clock',
    'tl2 --machine 2x2',
    is('uncertain'),
    part('window', 'a write'),
    own('stamper', 'unsure'),
  ],
  ['tas', COUNTER, is('swap-failed'), part('failed-swap'), own('waiting-thread', 'failed')],
  ['ttas', COUNTER, is('request'), own('waiting-thread', 'only reads')],
  ['qspin', COUNTER, is('enqueue'), own('queue-node'), part('watcher')],
  ['cna', COUNTER, is('defer'), own('set-aside')],
  ['cna', COUNTER, is('splice'), part('returned'), part('none-aside')],
  ['cohort', COUNTER, is('global-acquire'), ownsGlobal, part('turns', 'keeps it')],
  [
    'shfl-spin',
    `${COUNTER} --set policy=priority`,
    urgent,
    own('queue-node', 'priority 1'),
    part('policy', 'priority'),
  ],
  ['shfl-block', SLEEPY, early, own('queue-node', 'woken early'), part('policy', 'NUMA')],
  ['shfl-block', COUNTER, is('steal'), part('steal')],
  ['shfl-rw', READERS, is('writer-waiting'), '.booth.closed', own('at-gate')],
  ['tc-spin', COUNTER, is('defer'), own('set-aside'), part('combiner')],
  ['tc-spin', COUNTER, is('prefetch'), prefetched],
  [
    'tc-spin',
    NESTED,
    is('release-delayed'),
    part('delayed-release'),
    `${part('shell')}[data-depth="2"]`,
  ],
  ['tc-block', SLEEPY, is('park'), parkedAside],
  ['tc-rw', READERS, delegated, `${part('phase')}[data-kind=write] .latest`, part('batch')],
  ['fc', `${COUNTER} --set maxAge=1`, is('evict'), naming('unlinked', 'T')],
  ['fc', CROWD, delegated, own('record', 'being run'), part('walk'), part('combiner')],
  ['fc', `${COUNTER} --set combinerSliceUs=50`, is('slice'), naming('slice', 'only T may combine')],
  ['ccsynch', COUNTER, is('job'), own('job'), naming('empty-node', 'from T')],
  ['hsynch', CROWD, delegated, part('batch'), part('global-owner'), part('leader')],
  ['rcl', 'shared-server --threads 6 --ops 40', is('post'), own('slot'), part('served-lock')],
  ['fc-ban', GROUPS, banned, own('countdown'), part('record')],
  ['ccsynch-ban', GROUPS, banned, own('countdown'), part('empty-node'), own('share')],
  ['fc-skiplist', GROUPS, is('rank'), own('skip-node'), part('tower')],
  ['fc-pq', GROUPS, is('pick'), '.card:has-text("picked")', part('share')],
  ['uscl', GROUPS, is('slice'), naming('slice', 'only T may take'), part('share')],
];

/** `position` is just after an event of the moment that does not follow another of its kind. */
async function recordWith(lock, run, isMoment) {
  const file = join(folder, 'run.locktrace');
  for (let attempt = 0; attempt < RUNS; attempt++) {
    await succeed(['run', ...run.split(' '), '--lock', lock, '-o', file]);
    const events = await eventsOf(file);
    const moments = events.filter((event, i) => isMoment(event) && events[i - 1]?.ev !== event.ev);
    const event = moments[moments.length >> 1];
    if (event) return { file, events, event, position: events.indexOf(event) + 1 };
  }
  throw new Error(`None of ${RUNS} runs has the moment.`);
}

async function stageLock(page, name) {
  await press(page, 'Side panels');
  await press(page, `Show ${name}`);
  await page.locator(`.floor > svg[aria-label^="${name}:"]`).waitFor();
  await press(page, 'Side panels');
}

test.for(SIGHTS)('%s in %s (%#)', async ([lock, run, isMoment, ...sights], context) => {
  needTools(context, 'cc');
  const { file, event, position } = await recordWith(lock, run, isMoment);
  // So high that no row folds.
  const page = await open(context, file, { viewport: { width: 700, height: 1300 } });
  if (run === NESTED) await stageLock(page, event.lock);
  const parts = sights.map((sight) =>
    page.locator(`.floor ${typeof sight === 'function' ? sight(event) : sight}`),
  );
  await seek(page, position - 1);
  await page.locator('.floor > svg').waitFor();
  const before = await parts[0].allTextContents();
  await seek(page, position);
  for (const one of parts) await one.first().waitFor({ state: 'attached' });
  expect(await parts[0].allTextContents()).not.toEqual(before);
  expect(await flawsOf(page)).toEqual([]);
});

test('bans and parks are landmarks, and have marks on the timeline', async (context) => {
  needTools(context, 'cc');
  // So short that the timeline has room for every mark.
  const run = 'counter --threads 4 --ops 8 --set parker=block';
  const { file, events } = await recordWith('fc-ban', run, is('park'));
  const page = await open(context, file);
  for (const [ev, landmark, mark] of [
    ['ban', 'ban', 'banned'],
    ['park', 'parking', 'parks'],
  ]) {
    await seek(page, 0);
    await page.getByLabel('What to jump to').selectOption(ev);
    await press(page, `Next ${landmark}`);
    await eventually(() => positionOf(page)).toBe(events.findIndex(is(ev)) + 1);
    await page.locator('.timeline-key li', { hasText: mark }).waitFor();
  }
});

test('the timeline scrolls to the thread that acts', async (context) => {
  needTools(context, 'cc');
  const far = ({ ev, thread }) => ev === 'acquire' && thread === 't50';
  const { file, position } = await recordWith('mcs', CROWD, far);
  const page = await open(context, file);
  const lanes = () => page.locator('.lane-label').allTextContents();
  // Any thread may act at the moment on which the trace opens.
  const near = ({ ev, thread }) => ev === 'acquire' && thread === 't0';
  await eventually(() => positionOf(page)).toBeGreaterThan(0);
  await seek(page, (await eventsOf(file)).findIndex(near) + 1);
  await eventually(lanes).toContain('t0');
  expect(await lanes()).not.toContain('t50');
  await seek(page, position);
  await eventually(lanes).toContain('t50');
});

test("a kernel lock's waits suggest neither a holder nor a free lock", async (context) => {
  needTracepoints(context);
  compiled(folder, 'mmap-storm');
  await shell(folder, 'perf lock record -o lock.data -- ./mmap-storm 1500');
  const file = join(folder, 'lock.data');
  const page = await open(context, file);
  await press(page, 'Stage');
  await eventually(() => positionOf(page)).toBeGreaterThan(0);
  await seek(page, (await eventsOf(file)).length >> 1);
  await page.locator(part('lock-word', 'holder unknown')).waitFor();
  expect(await page.getByTestId('stage').textContent()).not.toMatch(/free|holds|holding|section/);
  expect(await page.locator('.floor .padlock').isVisible()).toBe(false);
  expect(await flawsOf(page)).toEqual([]);
});
