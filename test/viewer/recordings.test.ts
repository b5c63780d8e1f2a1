/** The stage on real runs of the real locks. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventsOf, succeed } from '../support/cli';
import { needTools } from '../support/tools';
import { eventually, flawsOf, press, queueOf, seek, useViewer } from './page';

const { open, folder } = useViewer();

async function record(context, ...run) {
  needTools(context, 'cc');
  const file = join(folder, `${run.join('')}.locktrace`);
  await succeed(['run', ...run, '-o', file]);
  return { file, events: await eventsOf(file) };
}

test("ShflLock's figure 3: t4 passes t3, and stepping back undoes it", async (context) => {
  const { file } = await record(context, 'shfl-figure3');
  const page = await open(context, file);
  await press(page, 'Next shuffle');
  await eventually(() => queueOf(page)).toBe('t1 t2 t4 t3 t5');
  expect(await page.getByTestId('shuffler').getAttribute('data-name')).toBe('t1');
  expect(await page.getByTestId('badges').textContent()).toMatch(/scripted/i);
  await press(page, 'Step back');
  await eventually(() => queueOf(page)).toBe('t1 t2 t3 t4 t5');
});

test("TCLock's figure 2: t1's marker lies on t2's main stack", async (context) => {
  const { file, events } = await record(context, 'tc-figure2');
  const page = await open(context, file);
  await seek(page, events.findIndex(({ ev, thread }) => ev === 'acquire' && thread === 't2') + 1);
  const marker = await page.locator('[data-testid=stack-marker][data-name=t1]').boundingBox();
  const stack = await page
    .locator('[data-testid=stack][data-owner=t2][data-stack=main] .box')
    .boundingBox();
  expect(marker.x).toBeGreaterThan(stack.x);
  expect(marker.x + marker.width).toBeLessThan(stack.x + stack.width);
  expect(marker.y).toBeGreaterThan(stack.y);
  expect(marker.y + marker.height).toBeLessThan(stack.y + stack.height);
  expect(await page.getByTestId('batch').getAttribute('data-count')).toBe('1');
});

const MOMENTS = 12;

test.for([
  ['tas', 8, 700],
  ['ticket', 8, 700],
  ['shfl-spin', 200, 1280],
  ['tc-spin', 12, 700],
])(
  'nothing overlaps or is cut off: %s, %i threads, %i px',
  async ([lock, threads, width], context) => {
    const options = ['--lock', lock, '--threads', String(threads), '--sockets', '2', '--ops', '10'];
    const { file, events } = await record(context, 'counter', ...options);
    const page = await open(context, file, { viewport: { width, height: 800 } });
    for (let moment = 0; moment <= MOMENTS; moment++) {
      const position = Math.floor((events.length * moment) / MOMENTS);
      await seek(page, position);
      await page.getByTestId('lock-word').waitFor();
      expect(await flawsOf(page), `after event ${position}`).toEqual([]);
    }
  },
);
