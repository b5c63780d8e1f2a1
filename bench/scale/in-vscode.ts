/** What a user waits for in real VS Code. */
import { mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { installCodeServer } from '../../scripts/code-server.mjs';
import { ROOT } from '../../test/support/cli';
import { startVsCode } from '../../test/support/vscode';
import { percentile, timed } from './timing';

export async function measureInVsCode(folder, files) {
  installCodeServer();
  const workspace = join(folder, 'workspace');
  mkdirSync(workspace);
  const code = await startVsCode({ home: join(folder, 'vscode'), workspace });
  try {
    const results = [];
    // The first one also pays for activating the extension, so it is opened twice.
    for (const file of [files[0], ...files]) results.push(await measure(code, file));
    return results.slice(1);
  } finally {
    await code.stop();
  }
}

async function measure(code, file) {
  await code.openFile(file);
  const firstPicture = await timed(() => code.viewer.getByTestId('answer').waitFor());
  const stage = await timed(async () => {
    await code.viewer.getByRole('button', { name: 'Stage', exact: true }).click();
    await code.viewer.getByTestId('narration').getByText(/\w/).waitFor();
  });
  await code.page.waitForTimeout(6000);
  const seeks = await code.viewer.getByLabel('Position', { exact: true }).evaluate(seekAbout);
  await code.page.waitForTimeout(1000);
  await code.page.screenshot({ path: join(ROOT, 'test-results', `${basename(file)}.png`) });
  await code.viewer.getByRole('button', { name: 'Whole trace' }).click();
  const moves = await code.viewer.getByTestId('lanes').evaluate(panAndZoom);
  await code.command('View: Close All Editors');
  return {
    'first picture': firstPicture,
    'then the stage': stage,
    'seek, median': percentile(seeks, 0.5),
    'seek, p95': percentile(seeks, 0.95),
    'pan or zoom, p95': percentile(moves.work, 0.95),
    'from frame to frame': moves.pace,
  };
}

/** Runs in the viewer: from moving the slider until the stage has the new frame. */
async function seekAbout(slider) {
  const page = slider.ownerDocument;
  const times = [];
  for (let run = 1; run <= 60; run++) {
    await new Promise((resolve) => setTimeout(resolve, 250));
    const position = Math.floor(((run * 0.618_033_988_749_895) % 1) * slider.max);
    const shown = new Promise((resolve) => {
      const observer = new page.defaultView.MutationObserver(() => {
        if (!page.querySelector(`[data-position="${position}"]`)) return;
        observer.disconnect();
        resolve();
      });
      observer.observe(page.body, { subtree: true, attributeFilter: ['data-position'] });
    });
    const start = performance.now();
    slider.value = position;
    slider.dispatchEvent(new Event('input', { bubbles: true }));
    await shown;
    times.push(performance.now() - start);
  }
  return times;
}

/**
 * Runs in the viewer: one turn of the wheel in each frame, zooming in, panning and zooming out.
 * A message that is posted during a frame arrives once the page has been laid out and painted.
 */
async function panAndZoom(lanes) {
  const { left, width } = lanes.getBoundingClientRect();
  const zoom = (deltaY) => ({ ctrlKey: true, deltaY });
  const turns = [zoom(-12), { deltaX: 25 }, zoom(12), { deltaX: -25 }].flatMap((turn) =>
    Array(75).fill({ ...turn, clientX: left + width / 2, bubbles: true, cancelable: true }),
  );
  const view = lanes.ownerDocument.defaultView;
  const { port1, port2 } = new MessageChannel();
  const work = [];
  const begun = performance.now();
  for (const turn of turns) {
    await new Promise((resolve) => view.requestAnimationFrame(resolve));
    const start = performance.now();
    lanes.dispatchEvent(new view.WheelEvent('wheel', turn));
    await new Promise((resolve) => {
      port1.onmessage = resolve;
      port2.postMessage(null);
    });
    work.push(performance.now() - start);
  }
  return { work, pace: (performance.now() - begun) / turns.length };
}
