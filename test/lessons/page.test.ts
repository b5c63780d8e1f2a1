/** The self-contained page, with a trace or a lesson in it. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PNG } from 'pngjs';
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli';
import { textOf } from '../support/traces';
import { eventually, positionOf, press, queueOf } from '../viewer/page';
import { story } from '../viewer/stories';
import { arrive, barriersOf, useExports } from './support';

const { open, folder } = useExports();
const FIGURE = join(ROOT, 'samples/lessons/recordings/shuffle-figure.locktrace');
const MARKUP = '</script><!--<script><img src=x onerror="document.title=1">';

async function download(page, format) {
  await press(page, 'Save the stage as a picture');
  const [file] = await Promise.all([
    page.waitForEvent('download'),
    press(page, `Save as ${format}`),
  ]);
  return readFileSync(await file.path());
}

test('an exported trace has the whole viewer, its sources, and presenter mode', async (context) => {
  const page = await open(context, FIGURE);
  await press(page, 'Next shuffle');
  await eventually(() => queueOf(page)).toBe('t1 t2 t4 t3 t5');
  await page.getByRole('tab', { name: 'Event' }).click();
  await page
    .getByRole('button', { name: /^Open shfl/ })
    .last()
    .click();
  expect(await page.locator('.listing [aria-current]').innerText()).toMatch(/SHUFFLE/);
  await page.keyboard.press('Escape');

  const [position, before] = [
    await positionOf(page),
    await page.locator('.floor > svg').boundingBox(),
  ];
  await press(page, 'Presenter mode');
  await eventually(
    async () => (await page.locator('.floor > svg').boundingBox()).width,
  ).toBeGreaterThan(1.2 * before.width);
  expect(await page.getByTestId('badges').innerText()).toMatch(/simulated 2×4\s+scripted arrivals/);
  await page.keyboard.press('PageUp');
  await eventually(() => queueOf(page)).toBe('t1 t2 t3 t4 t5');
  await page.keyboard.press('Escape');
  expect(await positionOf(page)).toBeLessThan(position);
});

test('the stage is saved with its caption and labels, and needs no style sheet', async (context) => {
  const page = await open(context, FIGURE);
  await press(page, 'Next shuffle');
  await eventually(() => queueOf(page)).toBe('t1 t2 t4 t3 t5');
  const svg = (await download(page, 'SVG')).toString();
  expect(svg).toMatch(/t1 moves t4 behind t2.*simulated 2×4 · scripted arrivals/);
  expect(svg).not.toMatch(/class=|var\(|color\(/);
  const { width, data } = PNG.sync.read(await download(page, 'PNG'));
  expect(width).toBe(2400);
  // The outline of a card of socket 1.
  expect(data.includes(Buffer.from('b86200ff', 'hex'))).toBe(true);
});

test("markup stays text in a teacher's own lesson, and a missing moment is said", async (context) => {
  const events = story((add) => add(0, 'acquire', { thread: MARKUP }), { lock: MARKUP });
  writeFileSync(join(folder, 'own.jsonl'), textOf(events));
  const chapters = [
    { title: MARKUP, at: 'holder', text: `{holder} holds ${MARKUP}` },
    { title: 'Never', at: "ev == 'shuffle'", text: 'A shuffle.' },
  ];
  const recordings = { own: { label: MARKUP, file: 'own.jsonl' } };
  const lesson = { version: 1, title: MARKUP, summary: MARKUP, recordings, chapters };
  writeFileSync(join(folder, 'own.lesson.json'), JSON.stringify(lesson));
  const page = await open(context, join(folder, 'own.lesson.json'));
  expect(await page.getByTestId('text').innerText()).toBe(`${MARKUP} holds ${MARKUP}`);
  expect(await page.title()).toBe(`${MARKUP} · Lockscope`);
  expect(await page.locator('img').count()).toBe(0);
  await press(page, 'Next');
  expect(await page.getByTestId('missing').innerText()).toMatch(/no such moment.*'shuffle'/s);
});

test('a whole lesson can be done with Tab and Enter', async (context) => {
  const page = await open(context, 'shuffling');
  const activate = async (name) => {
    const button = page.getByRole('button', { name, exact: true });
    for (let tabs = 0; !(await button.evaluate((one) => one.matches(':focus'))); tabs++) {
      expect(tabs).toBeLessThan(40);
      await page.keyboard.press('Tab');
    }
    await page.keyboard.press('Enter');
  };
  const steps = { 1: 'Next', 2: 't3', '2a': 'Next', 3: 'Next', 4: 'Next', 5: 'Next' };
  for (const stop of Object.keys(steps).sort()) {
    await arrive(page, stop);
    await activate(steps[stop]);
  }
  expect(await page.getByTestId('recap').innerText()).toMatch(/t4\s+predicted: t3/);
});

test('a reload keeps the chapter and the guess, and "Start again" forgets the guess', async (context) => {
  const page = await open(context, 'lost-update');
  await press(page, '4. Both at once');
  await arrive(page, 4);
  // Where the choices are digits, a key chooses its own.
  await page.keyboard.press('2');
  await arrive(page, '4a');
  await page.reload();
  await arrive(page, '4a');
  expect(await page.getByTestId('text').innerText()).toMatch(/^Right\./);
  expect(await page.getByTestId('variable').getAttribute('data-value')).toBe('2');
  expect(await page.getByTestId('code').locator('[aria-current]').innerText()).toContain(
    'store(&balance',
  );
  await page.keyboard.press('End');
  expect(await page.getByTestId('recap').innerText()).toContain('as predicted');
  await press(page, 'Start again');
  await page.keyboard.press('End');
  expect(await page.getByTestId('recap').innerText()).not.toContain('predicted');
});

test('on a phone, the second of two stages is a heading that opens it', async (context) => {
  const page = await open(context, 'mcs-and-tclock');
  await page.setViewportSize({ width: 390, height: 800 });
  await eventually(() => page.getByTestId('stage').count()).toBe(1);
  await press(page, 'MCS');
  await page.getByRole('region', { name: 'MCS' }).waitFor();
  expect(await page.getByTestId('counter').count()).toBe(2);
});

test('keys step, skip, answer and go back, and lead to the whole viewer and back', async (context) => {
  const page = await open(context, 'shuffling', { hurried: false });
  const key = (name) => page.keyboard.press(name);
  await page.locator('[data-stop="1"][data-arrived="false"]').waitFor();
  await key('Shift+ArrowRight');
  await eventually(() => queueOf(page)).toMatch(/^t1( t2)?$|^$/);
  await key('ArrowRight');
  await eventually(() => queueOf(page)).toBe('t1 t2 t3 t4 t5');
  for (const name of ['ArrowRight', 'ArrowRight']) await key(name);
  await arrive(page, 2);
  expect(await page.getByTestId('narration').count()).toBe(0);
  await key('3');
  await eventually(() => page.getByTestId('text').innerText()).toMatch(/^Right\. t1 moves t4/);
  await eventually(() => queueOf(page)).toBe('t1 t2 t4 t3 t5');

  await key('x');
  await page.getByRole('tab', { name: 'Locks' }).waitFor();
  await key('End');
  await eventually(() => queueOf(page)).toBe('');
  await key('x');
  await eventually(() => queueOf(page)).toBe('t1 t2 t4 t3 t5');
  await key('ArrowLeft');
  await eventually(() => queueOf(page)).toBe('t1 t2 t3 t4 t5');

  await press(page, 'Run it on my machine');
  await page.getByLabel('Threads').fill('9');
  await page.getByText('lockscope lessons record shuffling --threads 9 -o my-run').waitFor();
});

test.for(['mcs-and-shfllock', 'mcs-and-tclock'])(
  '%s hides its counters until the answer, and keeps them in step',
  async (name, context) => {
    const page = await open(context, name);
    for (const stop of [1, 2]) {
      await arrive(page, stop);
      await eventually(() => page.getByTestId('counter').locator('b').allInnerTexts()).toEqual([
        '?',
        '?',
      ]);
      await page.keyboard.press('ArrowRight');
    }
    await arrive(page, '2a');
    const text = await page.getByTestId('text').innerText();
    const [sections, mcs, other] = text.match(/\d+/g);
    const counters = () =>
      page
        .getByTestId('counter')
        .evaluateAll((all) => all.map(({ dataset }) => [dataset.count, dataset.sections]));
    await eventually(counters).toEqual([
      [mcs, sections],
      [other, sections],
    ]);
    expect(Number(other)).toBeLessThan(Number(mcs));
  },
);

test.for(['light', 'dark'])('axe finds nothing serious in %s', async (theme, context) => {
  const page = await open(context, 'shuffling', { theme });
  const barriers = [];
  const scan = async (ready) => {
    await page.locator(ready).first().waitFor();
    barriers.push(...(await barriersOf(page)));
  };
  await arrive(page, 1);
  for (const [key, ready] of [
    ['ArrowRight', '[data-stop="2"][data-arrived="true"]'],
    ['1', '.choices .wrong'],
    ['z', '.presenting'],
    ['Escape', '.rerun'],
    ['x', '.panels table'],
    ['z', '.workbench.presenting'],
  ]) {
    await page.keyboard.press(key);
    await scan(ready);
  }
  await page.keyboard.press('Escape');
  for (const tab of ['Event', 'Locks']) {
    // By key, since the tabs move while the window leaves the whole screen.
    await page.getByRole('tab', { name: tab }).press('Enter');
    await scan(`[role=tabpanel][aria-label=${tab}]`);
  }
  await page.keyboard.press('x');
  await press(page, 'Run it on my machine');
  await scan('dialog');
  expect([...new Set(barriers)]).toEqual([]);
});
