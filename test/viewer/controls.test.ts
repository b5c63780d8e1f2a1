import { expect, test } from 'vitest';
import { eventually, flawsOf, positionOf, press, seek, useViewer } from './page';
import { deadlock, longQueue, manyLocks, story } from './stories';

const { open } = useViewer();

test('the keyboard alone steps, jumps and plays, both ways', async (context) => {
  const events = longQueue(4);
  const page = await open(context, events);
  await page.getByTestId('lock-word').waitFor();
  await page.getByLabel('What to jump to').waitFor();
  const end = events.length;
  for (const [key, position] of [
    ['Home', 0],
    ['ArrowRight', 1],
    ['ArrowRight', 2],
    ['ArrowLeft', 1],
    ['n', end],
    ['Home', 0],
    ['End', end],
  ]) {
    await page.keyboard.press(key);
    await eventually(() => positionOf(page)).toBe(position);
  }
  expect(await page.getByTestId('narration').textContent()).toContain('t1 moves t3 behind itself');
  expect(await page.getByTestId('narration').getAttribute('aria-live')).toBe('polite');

  for (let i = 0; i < 4; i++) await page.keyboard.press('.');
  await page.keyboard.press('Shift+Space');
  await eventually(() => positionOf(page)).toBe(0);
  await page.getByLabel('Speed').selectOption({ label: '100 µs / s' });
  await press(page, 'Play');
  await eventually(() => positionOf(page)).toBe(end);
});

test('a fresh run plays by itself, and Pause stops it', async (context) => {
  const page = await open(context, longQueue(200), { flags: ['--play'] });
  await eventually(() => positionOf(page)).toBeGreaterThan(1);
  await press(page, 'Pause');
  await page.getByRole('button', { name: 'Play', exact: true }).waitFor();
});

test('the lock table sorts, pages, filters and puts a lock on the stage', async (context) => {
  const page = await open(context, manyLocks(20));
  const names = () => page.getByTestId('lock-table').locator('td:first-child').allTextContents();
  await eventually(async () => (await names())[0]).toBe('lock-19');
  await press(page, 'Next page');
  await eventually(async () => (await names())[0]).toBe('lock-11');
  await press(page, 'Wait: sort by time waited');
  await eventually(async () => (await names())[0]).toBe('lock-0');
  await page.locator('.panels input').fill('k-7');
  await eventually(names).toEqual(['lock-7']);
  await page.getByTestId('lock-table').getByText('lock-7').click();
  await eventually(() => page.locator('.lock-picker').textContent()).toContain('lock-7');
  await eventually(() => page.getByTestId('site').first().textContent()).toMatch(
    /query.c:20.*waits 9 µs/,
  );

  await page.getByTitle('choose the lock on the stage').click();
  await page.locator('.popup input:focus').fill('k-3');
  await page
    .locator('.popup')
    .getByRole('button', { name: /^lock-3/ })
    .click();
  await eventually(() => page.getByTestId('lock-detail').textContent()).toContain('lock-3');
});

test('the timeline seeks, zooms, and selects a range that the table follows', async (context) => {
  const events = story((add) => {
    for (let i = 0; i < 50; i++) for (const ev of ['acquire', 'release']) add(i % 2, ev);
  });
  const page = await open(context, events);
  const taken = () => page.getByTestId('lock-table').locator('td').nth(1).textContent();
  await eventually(taken).toBe('50');
  const lanes = page.getByTestId('lanes');
  const { x, y, width } = await lanes.boundingBox();
  const at = (microseconds) => [x + (width * microseconds) / 99, y + 25];

  await page.mouse.click(...at(49.5));
  await eventually(() => positionOf(page)).toBe(50);
  await page.mouse.move(...at(19));
  await page.mouse.down();
  await page.mouse.move(...at(39), { steps: 3 });
  await page.mouse.up();
  await eventually(taken).toBe('10');
  await page.keyboard.press('Escape');
  await eventually(taken).toBe('50');

  await press(page, 'Zoom in');
  await eventually(() => lanes.evaluate(({ dataset }) => dataset.to - dataset.from)).toBeCloseTo(
    49_500,
  );
});

test('a deadlock opens the findings, drawn as a cycle with a way to its moment', async (context) => {
  const page = await open(context, deadlock());
  const finding = page.locator('[data-kind=deadlock]');
  const cycle = await finding.getByTestId('cycle').getAttribute('aria-label');
  expect(cycle).toContain('t0 waits for ledger held by t1');
  expect(cycle).toContain('t1 waits for accounts held by t0');
  await finding.getByLabel('Show the moment').click();
  await eventually(() => positionOf(page)).toBe(4);
  await page.getByRole('tab', { name: 'Event' }).click();
  expect(await page.getByTestId('event').textContent()).toMatch(/request.*bank.c:21/);
});

test('names with markup stay text, and long ones stay in their place', async (context) => {
  const name = `<img src=x><b id="bold">${'long '.repeat(40)}`;
  const events = deadlock([name, 'b']).map((event) => ({ ...event, thread: name + event.tid }));
  const page = await open(context, events);
  await seek(page, 4);
  await page.getByTestId('cycle').waitFor();
  expect(await page.getByTestId('narration').textContent()).toContain('<img src=x>');
  expect(await page.locator('img, #bold').count()).toBe(0);
  expect(await flawsOf(page)).toEqual([]);
  expect(await page.evaluate(() => document.body.scrollWidth)).toBe(1280);
});

test('every note is a badge in sight at 700 px, with its explanation', async (context) => {
  const labels = ['virtual sockets', 'scripted arrivals', 'inferred preemption', 'gaps'];
  const notes = labels.map((label) => ({ level: 'origin', label, text: `About ${label}.` }));
  const [first, ...rest] = longQueue(3);
  const viewport = { width: 700, height: 600 };
  const page = await open(context, [{ ...first, trace: { notes } }, ...rest], { viewport });
  for (const label of labels) {
    const badge = page.getByLabel(`${label}: explain`);
    const { x, width } = await badge.boundingBox();
    expect(x + width).toBeLessThan(700);
    await badge.click();
    await page.getByText(`About ${label}.`).waitFor();
    await page.keyboard.press('Escape');
  }
});

test('the theme follows the system unless the address names one', async (context) => {
  const page = await open(context, longQueue(3), { colorScheme: 'light' });
  const ground = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  await eventually(ground).toBe('rgb(255, 255, 255)');
  await page.emulateMedia({ colorScheme: 'dark' });
  await eventually(ground).toBe('rgb(27, 29, 33)');
  await page.goto(`${page.url()}?theme=high-contrast`);
  await eventually(ground).toBe('rgb(0, 0, 0)');
});
