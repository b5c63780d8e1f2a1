/** vCPUs, steal time and Ordo in the viewer. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventsOf, reportOf, succeed } from '../support/cli';
import { needTools } from '../support/tools';
import { Story } from '../support/traces';
import { eventually, flawsOf, positionOf, press, seek, useViewer } from './page';

const { open, folder } = useViewer();
const RUN = 'vm-holder --ops 300 --set insideUs=150'.split(' ');
const recorded = new Map();

function record(context, hypervisor) {
  needTools(context, 'cc');
  const file = join(folder, `${hypervisor}.locktrace`);
  const run = () => succeed(['run', ...RUN, '--hypervisor', hypervisor, '-o', file]);
  if (!recorded.has(file)) recorded.set(file, run());
  return recorded.get(file).then(() => file);
}

const vcpuOf = (page, vcpu) => page.locator(`[data-testid=vcpu][data-vcpu="${vcpu}"]`);

async function isOnPcpu(page, vcpu, pcpu) {
  const box = await vcpuOf(page, vcpu).locator('.shell').boundingBox();
  const chip = await page.locator(`[data-testid=pcpu][data-pcpu="${pcpu}"] rect`).boundingBox();
  return box.x > chip.x && box.x + box.width < chip.x + chip.width;
}

test('a vCPU slides off with the lock in hand, and the wasted spinning counts up', async (context) => {
  const file = await record(context, 'plain');
  const [{ vcpus }, events] = await Promise.all([reportOf(file), eventsOf(file)]);
  const position = vcpus.cases[0].worstEvent;
  const { vcpu, pcpu } = events[position - 1];
  const page = await open(context, file, { viewport: { width: 700, height: 800 } });
  await seek(page, position - 1);
  await eventually(() => isOnPcpu(page, vcpu, pcpu)).toBe(true);
  await seek(page, position);
  await eventually(() => isOnPcpu(page, vcpu, pcpu)).toBe(false);
  expect(await vcpuOf(page, vcpu).getAttribute('data-holds')).toBe('guest_lock');
  expect(await page.getByTestId('vcpu-harm').getAttribute('data-ns')).toBe('0');
  expect(await flawsOf(page)).toEqual([]);

  const back = events.findIndex(
    (e, i) => i >= position && e.ev === 'vcpu-resume' && e.vcpu === vcpu,
  );
  await seek(page, back + 1);
  await eventually(() => isOnPcpu(page, vcpu, pcpu)).toBe(true);
  const spun = Number(await page.getByTestId('vcpu-harm').getAttribute('data-ns'));
  expect(spun).toBeLessThanOrEqual(events[back].t - events[position - 1].t);
  expect(await page.getByTestId('narration').innerText()).toMatch(/its absence has cost/);
});

test('an extra slice is granted and paid back, and vCPUs have lanes', async (context) => {
  const page = await open(context, await record(context, 'ecs'));
  // The trace may open during an extra slice, and the wait below would then not be for the jump.
  await eventually(() => positionOf(page)).toBeGreaterThan(0);
  await seek(page, 1);
  await page.getByLabel('What to jump to').selectOption('extra-slice');
  await press(page, 'Next extra slice');
  await page.locator('[data-testid=vcpu][data-extra="1"]').getByText('extra slice').waitFor();
  expect(await flawsOf(page)).toEqual([]);
  await page.getByLabel('What to jump to').selectOption('pay-back');
  await press(page, 'Next pay-back');
  await page
    .getByTestId('vcpu')
    .getByText(/^pays /)
    .waitFor();
  expect(await page.locator('.lane-label').allInnerTexts()).toEqual(
    expect.arrayContaining(['vCPU 0', 'vCPU 2 neighbour', 'pCPU 0']),
  );
});

test('a comparison puts the run with eCS beside the run without', async (context) => {
  const files = [await record(context, 'plain'), await record(context, 'ecs')];
  const results = join(folder, 'ecs.lockresults');
  expect(await succeed(['compare', ...files, '-o', results])).toMatch(/lock-holder preemption/);
  const page = await open(context, results);
  const bars = page.locator('[data-case=spinning-holder] .case-bar');
  const counts = await Promise.all(
    files.map(async (file) => (await reportOf(file)).vcpus.cases[0].count),
  );
  await eventually(() =>
    bars.evaluateAll((all) => all.map((bar) => Number(bar.dataset.count))),
  ).toEqual(counts);
});

test("a host's recording opens without a lock", async (context) => {
  const story = new Story().say(7, 'vcpu-resume', undefined, { vcpu: 0, pcpu: 3 });
  const page = await open(
    context,
    story.say(7, 'vcpu-preempt', undefined, { vcpu: 0, pcpu: 3 }).events,
  );
  await eventually(() => page.locator('.lane-label').allInnerTexts()).toEqual(['vCPU 0', 'pCPU 3']);
  expect(await page.getByTestId('guests').innerText()).toMatch(/preemptions\s+1/);
});

test('Ordo has its offsets and its band, and steal time is called coarse', async (context) => {
  const { events } = new Story().nest(1, 'L').pass(1e6).nest(2, 'L');
  events[0].trace = {
    ordoBoundaryNs: 90,
    ordoOffsets: {
      cpus: [0, 4],
      ns: [
        [0, 70],
        [90, 0],
      ],
    },
    steal: {
      cpus: 2,
      stepNs: 1e7,
      samples: [
        [0, 0],
        [1e6, 2e7],
      ],
    },
  };
  const page = await open(context, events);
  await seek(page, 2);
  await page.getByRole('tab', { name: 'vCPUs' }).click();
  expect(await page.getByTestId('steal').innerText()).toMatch(/coarse[^]*took 20 ms/);
  await page.getByRole('tab', { name: 'Ordo' }).click();
  expect(await page.locator('.offset.largest').getAttribute('title')).toBe('CPU 4 to CPU 0: 90 ns');
  expect(await page.locator('.ordo-band').count()).toBe(0);
  await press(page, 'Zoom to the band');
  const lanes = page.getByTestId('lanes');
  const [band, plot] = [await page.locator('.ordo-band').boundingBox(), await lanes.boundingBox()];
  const shownNs = (await lanes.getAttribute('data-to')) - (await lanes.getAttribute('data-from'));
  expect(Math.abs((band.width / plot.width) * shownNs - 2 * 90)).toBeLessThan(5);
});
