import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, expect } from 'vitest';
import { launchBrowser, needBrowser, serveTrace, watchErrors } from '../support/browser';
import { scratchFolder } from '../support/cli';

/** Call it at the top level. Every test then fails if its page reports an error. */
export function useViewer() {
  const folder = scratchFolder();
  let browser;
  let opened = [];
  let files = 0;
  afterEach(async () => {
    const errors = opened.flatMap(({ errors }) => errors);
    for (const { page, server } of opened) await Promise.all([page.close(), server.stop()]);
    opened = [];
    expect(errors).toEqual([]);
  });
  afterAll(() => browser?.close());

  /** `trace` is a file, or events to write to one. Motion is off unless asked for. */
  async function open(context, trace, { query = '', before, flags = [], ...options } = {}) {
    needBrowser(context);
    let file = trace;
    if (Array.isArray(trace)) {
      file = join(folder, `${files++}.jsonl`);
      writeFileSync(file, trace.map((event) => JSON.stringify(event)).join('\n'));
    }
    browser ??= await launchBrowser();
    const server = await serveTrace(file, ...flags);
    const viewport = { width: 1280, height: 800 };
    const page = await browser.newPage({ viewport, reducedMotion: 'reduce', ...options });
    opened.push({ page, server, errors: watchErrors(page) });
    await before?.(page);
    await page.goto(server.address + query);
    return page;
  }
  return { open, folder };
}

/** Waits for a value, as long as a loaded machine may need. */
export function eventually(read) {
  return expect.poll(read, { timeout: 30_000, interval: 20 });
}

export async function positionOf(page) {
  return Number(await page.getByTestId('position').getAttribute('data-position'));
}

export async function seek(page, position) {
  await page.getByLabel('Position', { exact: true }).fill(String(position));
  await page.locator(`[data-position="${position}"]`).waitFor();
}

export function press(page, label) {
  return page.getByRole('button', { name: label, exact: true }).first().click();
}

/** The names in the queue as the eye sees them, from left to right. */
export function queueOf(page) {
  return page.getByTestId('queue-node').evaluateAll((nodes) =>
    nodes
      .sort((a, b) => a.getBoundingClientRect().x - b.getBoundingClientRect().x)
      .map((node) => node.dataset.name)
      .join(' '),
  );
}

/** Labels and cards of the stage that lie on each other, or outside the picture. */
export function flawsOf(page) {
  return page.locator('.floor > svg').evaluate((svg) => {
    const frame = svg.getBoundingClientRect();
    const flaws = [];
    for (const selector of ['text', '.face, .pile, .marker, .runner, .tag']) {
      const boxes = [...svg.querySelectorAll(selector)]
        .map((shape) => ({ box: shape.getBoundingClientRect(), name: shape.textContent }))
        .filter(({ box }) => box.width > 0);
      boxes.forEach(({ box: a, name }, i) => {
        const out = Math.max(
          frame.left - a.left,
          a.right - frame.right,
          frame.top - a.top,
          a.bottom - frame.bottom,
        );
        if (out > 1) flaws.push(`"${name}" is cut off`);
        for (const { box: b, name: other } of boxes.slice(0, i)) {
          const wide = Math.min(a.right, b.right) - Math.max(a.left, b.left);
          const high = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
          if (wide > 1 && high > a.height / 4) flaws.push(`"${name}" lies on "${other}"`);
        }
      });
    }
    return flaws;
  });
}
