import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, afterEach, expect } from 'vitest';
import { launchBrowser, needBrowser, watchErrors } from '../support/browser';
import { scratchFolder, succeed } from '../support/cli';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

/** Call it at the top level. A test fails if its page reports an error or asks for another file. */
export function useExports() {
  const folder = scratchFolder();
  let browser;
  let opened = [];
  let files = 0;
  afterEach(async () => {
    const complaints = opened.flatMap(({ errors, requests }) => [
      ...errors,
      ...[...requests].slice(1),
    ]);
    for (const { page } of opened) await page.close();
    opened = [];
    expect(complaints).toEqual([]);
  });
  afterAll(() => browser?.close());

  /** Exports a trace or a lesson, and opens it from file:// with no network. Every beat is drawn, at once. */
  async function open(context, input, { theme = 'light', hurried = true } = {}) {
    needBrowser(context);
    const file = join(folder, `${files++}.html`);
    await succeed(['export', input, '--format', 'html', '-o', file]);
    browser ??= await launchBrowser();
    const viewport = { width: 1280, height: 720 };
    const page = await browser.newPage({ viewport, offline: true, reducedMotion: 'reduce' });
    const requests = new Set();
    page.on('request', (one) => /^data:/.test(one.url()) || requests.add(one.url()));
    opened.push({ page, requests, errors: watchErrors(page) });
    await page.addInitScript((shorten) => {
      const { setTimeout } = globalThis;
      // A beat takes no time, or for ever.
      globalThis.setTimeout = (work, ms) => setTimeout(work, ms > 100 ? (shorten ? 0 : 1e9) : ms);
    }, hurried);
    await page.goto(`${pathToFileURL(file)}?theme=${theme}`);
    return Object.assign(page, { file });
  }
  return { open, folder };
}

/** Waits until the lesson stands still at a chapter's number, with `a` after it for the answer. */
export function arrive(page, stop) {
  return page.locator(`[data-stop="${stop}"][data-arrived="true"]`).waitFor();
}

/** What axe finds serious or critical. */
export async function barriersOf(page) {
  await page.evaluate(`globalThis.axe ?? (() => {${AXE}})()`);
  const { violations } = await page.evaluate(() =>
    globalThis.axe.run({ resultTypes: ['violations'], preload: false }),
  );
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .flatMap(({ id, nodes }) => nodes.map(({ html, any }) => `${id}: ${html} ${any[0]?.message}`));
}
