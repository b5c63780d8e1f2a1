/** Each lock shows its own mechanism, on a real run, at a moment that is typical of it. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventsOf, succeed } from '../support/cli';
import { needTools } from '../support/tools';
import { eventually, flawsOf, seek, useViewer } from './page';

const { open, folder } = useViewer();

const COUNTER = 'counter --threads 8 --sockets 2 --ops 40';
const CROWD = 'counter --threads 200 --sockets 4 --ops 4';
const GROUPS = 'two-groups --threads 8 --set durationMs=20';
const READERS = 'readers-writers --threads 8 --ops 40';
/** The scheduler decides what a run contains. */
const RUNS = 8;

const is = (kind) => (event) => event.ev === kind;
const early = ({ ev, reason }) => ev === 'wake' && reason === 'early';
const delegated = ({ ev, by, tid }) => ev === 'acquire' && by !== undefined && by !== tid;
const part = (id) => `[data-testid=${id}]`;
const own = (id) => (event) => `${part(id)}[data-name="${event.thread}"]`;
const saying = (id, words) => `${part(id)}:has-text("${words}")`;

/** The lock, its run, the moment, and what must then be on the stage. */
const SIGHTS = [
  ['tas', COUNTER, is('swap-failed'), [part('failed-swap'), saying('waiting-thread', 'failed')]],
  ['ttas', COUNTER, is('request'), [saying('waiting-thread', 'only reads')]],
  ['qspin', COUNTER, is('head'), [part('watcher'), own('queue-node')]],
  ['cna', COUNTER, is('defer'), [own('set-aside')]],
  ['cohort', COUNTER, is('global-pass'), [part('global-owner'), saying('turns', 'keeps it')]],
  [
    'shfl-spin',
    `${COUNTER} --set policy=priority`,
    is('shuffle'),
    [saying('policy', 'priority'), saying('queue-node', 'priority 1')],
  ],
  ['shfl-block', `${COUNTER} --set parkAfter=0`, early, [saying('queue-node', 'woken early')]],
  ['shfl-block', COUNTER, is('steal'), [part('steal')]],
  ['shfl-rw', READERS, is('writer-waiting'), [own('at-gate'), '.booth.closed', part('phase')]],
  ['tc-spin', COUNTER, is('defer'), [own('set-aside'), part('combiner')]],
  ['tc-spin', COUNTER, is('prefetch'), [({ thread }) => `[data-prefetched][data-owner=${thread}]`]],
  [
    'tc-spin',
    'nested --threads 8 --ops 300',
    is('release-delayed'),
    [part('delayed-release'), `${part('shell')}[data-depth="2"]`],
  ],
  ['tc-block', `${COUNTER} --set parkAfter=0`, is('park'), ['[data-stack=ephemeral] .parked']],
  ['tc-rw', READERS, delegated, [`${part('phase')}[data-kind=write] .latest`, part('batch')]],
  ['fc', `${COUNTER} --set maxAge=1`, is('evict'), [({ thread }) => saying('unlinked', thread)]],
  ['fc', CROWD, delegated, [part('walk'), own('record'), part('combiner')]],
  ['fc', `${COUNTER} --set combinerSliceUs=50`, is('slice'), [saying('slice', 'may combine')]],
  ['ccsynch', COUNTER, is('job'), [own('job'), part('empty-node')]],
  ['hsynch', CROWD, delegated, [part('global-owner'), part('leader'), part('batch')]],
  ['rcl', 'shared-server --threads 6 --ops 40', is('post'), [own('slot'), part('served-lock')]],
  ['fc-ban', GROUPS, is('ban'), [part('countdown'), part('record')]],
  ['ccsynch-ban', GROUPS, is('ban'), [part('countdown'), part('empty-node'), own('share')]],
  ['fc-skiplist', GROUPS, is('rank'), [own('skip-node'), part('tower')]],
  ['fc-pq', GROUPS, is('rank'), [part('heap-node'), part('share')]],
  ['uscl', GROUPS, is('slice'), [({ thread }) => saying('slice', `only ${thread} may take`)]],
];

async function recordWith(lock, run, isMoment) {
  const file = join(folder, 'run.locktrace');
  for (let attempt = 0; attempt < RUNS; attempt++) {
    await succeed(['run', ...run.split(' '), '--lock', lock, '-o', file]);
    const events = await eventsOf(file);
    // A ban may be of no length.
    const moments = events.filter((event) => isMoment(event) && event.ns !== 0);
    if (moments.length > 0) return { file, events, event: moments[moments.length >> 1] };
  }
  throw new Error(`None of ${RUNS} runs has the moment.`);
}

test.for(SIGHTS)('%s in %s (%#)', async ([lock, run, isMoment, sights], context) => {
  needTools(context, 'cc');
  const { file, events, event } = await recordWith(lock, run, isMoment);
  const page = await open(context, file, { viewport: { width: 700, height: 800 } });
  await seek(page, events.indexOf(event) + 1);
  if (event.ev === 'release-delayed') {
    await seek(page, events.indexOf(event));
    await page.getByLabel('What to jump to').selectOption('release-delayed');
    await page.getByRole('button', { name: 'Next delayed release' }).click();
  }
  for (const sight of sights) {
    const selector = typeof sight === 'function' ? sight(event) : sight;
    await page.locator(`.floor ${selector}`).first().waitFor({ state: 'attached' });
  }
  expect(await flawsOf(page)).toEqual([]);
});

test('the timeline scrolls to the thread that acts', async (context) => {
  needTools(context, 'cc');
  const far = ({ ev, thread }) => ev === 'acquire' && thread === 't150';
  const { file, events, event } = await recordWith('mcs', CROWD, far);
  const page = await open(context, file);
  await seek(page, events.indexOf(event) + 1);
  await eventually(() => page.locator('.lane-label').allTextContents()).toContain('t150');
});
