import { expect, test } from 'vitest';
import { eventually, flawsOf, press, queueOf, seek, useViewer } from './page';
import { longQueue, story } from './stories';

const { open } = useViewer();

test('a shuffled card keeps its element, and leaps over the others both ways', async (context) => {
  const events = longQueue(4);
  const page = await open(context, events, {
    reducedMotion: 'no-preference',
    before: (page) => page.clock.install(),
  });
  await seek(page, events.length - 1);
  const card = await page.locator('[data-testid=queue-node][data-name=t3]').elementHandle();
  await page.clock.pauseAt(Date.now() + 3_600_000);
  await page.clock.runFor(2000);
  const rest = await card.boundingBox();

  for (const [key, position, order] of [
    ['ArrowRight', events.length, 't1 t3 t2 t4'],
    ['ArrowLeft', events.length - 1, 't1 t2 t3 t4'],
  ]) {
    await page.keyboard.press(key);
    await page.locator(`[data-position="${position}"]`).waitFor();
    await page.clock.runFor(400);
    expect((await card.boundingBox()).y).toBeLessThan(rest.y - 20);
    await page.clock.runFor(2000);
    expect(await queueOf(page)).toBe(order);
  }
  expect(await card.boundingBox()).toEqual(rest);
});

test.for([700, 1600])('1,000 waiters fold around the action at %i px', async (width, context) => {
  const events = longQueue(1000);
  const page = await open(context, events, { viewport: { width, height: 800 } });
  await seek(page, events.length);
  expect(await queueOf(page)).toMatch(/^t1 t999 .*t1000$/);
  const folded = await page
    .getByTestId('fold')
    .evaluateAll((piles) => piles.reduce((sum, pile) => sum + Number(pile.dataset.count), 0));
  expect(folded + (await page.getByTestId('queue-node').count())).toBe(1000);
  expect(await page.getByTestId('shuffle-arc').textContent()).toContain('ahead of 997 waiters');
  expect(await flawsOf(page)).toEqual([]);
});

test('a plain lock shows a crowd, and none of the layers that it has no data for', async (context) => {
  const events = story((add) => {
    add(0, 'acquire');
    for (const thread of [1, 2, 3]) add(thread, 'request');
  });
  const page = await open(context, events);
  await seek(page, 4);
  expect(await page.getByTestId('holding-thread').getAttribute('data-name')).toBe('t0');
  expect(await page.getByTestId('waiting-thread').count()).toBe(3);
  for (const id of ['queue-node', 'stack', 'cpu'])
    expect(await page.getByTestId(id).count()).toBe(0);
});

test('readers share the lock, and fold when they are many', async (context) => {
  const events = story((add) => {
    for (let thread = 0; thread < 7; thread++) add(thread, 'acquire', { mode: 'read' });
  });
  const page = await open(context, events);
  await seek(page, 3);
  expect(await page.getByTestId('reading-thread').count()).toBe(3);
  await seek(page, 7);
  expect(await page.getByTestId('lock-word').getAttribute('data-word')).toBe('7 readers');
  expect(await page.getByTestId('fold').getAttribute('data-count')).toBe('5');
  expect(await flawsOf(page)).toEqual([]);
});

test('a preempted holder leaves its CPU, and the token follows the sections', async (context) => {
  const events = story((add) => {
    add(0, 'acquire', { cpu: 3 });
    add(1, 'request', { cpu: 40 });
    add(0, 'preempt', { cpu: 3 });
    add(0, 'resume', { cpu: 3 });
    add(0, 'release', { cpu: 3 });
    add(1, 'acquire', { cpu: 40 });
    for (let cpu = 0; cpu < 64; cpu++) add(2, 'try-fail', { cpu });
  });
  const page = await open(context, events);
  await seek(page, 3);
  expect(await page.getByTestId('preempted-holder').getAttribute('data-name')).toBe('t0');
  expect(await page.getByTestId('section-token').getAttribute('data-cpu')).toBe('3');
  expect(await flawsOf(page)).toEqual([]);
  await press(page, 'Step forward');
  await eventually(() => page.getByTestId('preempted-holder').count()).toBe(0);
  await seek(page, 6);
  expect(await page.getByTestId('section-token').getAttribute('data-cpu')).toBe('40');
});

test('in a low window the queue stays wholly in sight', async (context) => {
  const events = longQueue(4);
  const page = await open(context, events, { viewport: { width: 600, height: 270 } });
  await seek(page, events.length);
  const floor = await page.locator('.floor').boundingBox();
  const lock = await page.getByTestId('lock-word').boundingBox();
  expect(lock.y + lock.height).toBeLessThan(floor.y + floor.height);
  await press(page, 'Timeline');
  await page.getByTestId('lanes').waitFor();
});
