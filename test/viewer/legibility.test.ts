/** The stage keeps its labels legible, folds what finds no room, and stands still. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { succeed } from '../support/cli';
import { illegibleIn, settle } from '../support/legibility';
import { needTools } from '../support/tools';
import { illegibleAt, withLongNames } from './legible';
import { eventually, positionOf, press, seek, useViewer } from './page';
import { longQueue, story } from './stories';

const { open, folder } = useViewer();

async function crowdOfCombiners() {
  const file = join(folder, 'tc.locktrace');
  await succeed([
    'run',
    'counter',
    '--lock',
    'tc-spin',
    '--machine',
    '4x16',
    '--ops',
    '3',
    '-o',
    file,
  ]);
  return file;
}

test('a TCLock with 64 threads and long names is legible at every size', async (context) => {
  needTools(context, 'cc');
  const page = await open(context, await withLongNames(folder, await crowdOfCombiners()));
  expect(await illegibleAt(page, [0.5])).toEqual([]);
  const names = await page.getByTestId('queue-node').locator('.name').allTextContents();
  expect(new Set(names).size).toBe(names.length);
  const [name, letters] = await page
    .locator('.lock-picker bdi')
    .evaluate((text) => [text.parentElement, text].map((one) => one.getBoundingClientRect().right));
  expect(letters).toBeLessThanOrEqual(name + 1);
});

test('stepping moves neither the lock nor the scale, and a folded row opens', async (context) => {
  needTools(context, 'cc');
  const page = await open(context, await crowdOfCombiners(), {
    viewport: { width: 1000, height: 640 },
  });
  await seek(page, 3000);
  const boxes = new Set();
  for (let step = 0; step < 30; step++) {
    const before = await positionOf(page);
    await press(page, 'Step forward');
    await eventually(() => positionOf(page)).toBeGreaterThan(before);
    boxes.add(JSON.stringify(await page.locator('.lock .case').boundingBox()));
  }
  expect(boxes.size).toBe(1);
  expect(await page.getByTestId('stack').count()).toBe(0);
  await press(page, 'Stacks');
  await page.getByTestId('stack').first().waitFor({ state: 'attached' });
});

test('an empty row closes after a leap, and not from one step to the next', async (context) => {
  const events = longQueue(3);
  const page = await open(context, events);
  const rows = () => page.locator('.floor .title').allTextContents();
  await seek(page, 5);
  await press(page, 'Step forward');
  await eventually(() => positionOf(page)).toBe(6);
  expect(await rows()).toContain('Elsewhere');
  await seek(page, events.length);
  expect(await rows()).not.toContain('Elsewhere');
});

test('a trace opens where somebody waits, and offers no empty panel', async (context) => {
  const page = await open(
    context,
    story((add) => {
      for (const [thread, ev] of [
        [0, 'acquire'],
        [1, 'request'],
        [0, 'release'],
        [1, 'acquire'],
        [1, 'release'],
      ])
        add(thread, ev);
    }),
  );
  await eventually(() => page.getByTestId('narration').innerText()).toContain('t1 asks');
  expect(await page.getByRole('tab').allInnerTexts()).not.toContain('Findings');
});

test('the check finds a label that is small, cut or on another', async (context) => {
  const page = await open(context, longQueue(4));
  await seek(page, 9);
  await settle(page);
  await page.locator('.floor .name').evaluateAll(([small, cut, moved]) => {
    small.style.fontSize = '4px';
    cut.setAttribute('x', '-5000');
    moved.setAttribute('y', '10');
  });
  const flaws = await page.locator('.theatre').evaluate(illegibleIn, { least: 11 });
  for (const flaw of [/ px$/, /is cut$/, /lies on/])
    expect(flaws).toContainEqual(expect.stringMatching(flaw));
});
