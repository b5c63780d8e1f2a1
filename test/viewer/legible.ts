/** Looks for illegible labels in the whole viewer, at each size that it promises. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { succeed } from '../support/cli';
import { illegibleIn, SIZES, settle } from '../support/legibility';
import { seek } from './page';

/** VS Code's editor in a window of 1280 by 720, beside the side bar. */
const EDITOR = { name: 'editor', viewport: { width: 932, height: 606 }, least: 11 };

/** A copy in JSON Lines, whose threads and locks have names that no card has room for. */
export async function withLongNames(folder, trace) {
  const file = join(folder, 'long-names.jsonl');
  await succeed(['export', trace, '--format', 'jsonl', '-o', file]);
  const text = readFileSync(file, 'utf8')
    .replace(/"thread":"([^"]+)"/g, '"thread":"pool-$1-connection-worker"')
    .replace(/"lock":"([^"]+)"/g, '"lock":"storage::ShardedCache<Key, Value>::Shard::$1"');
  writeFileSync(file, text);
  return file;
}

/** `shares` say where in the trace to look. A stage may scroll only in presenter mode. */
export async function illegibleAt(page, shares) {
  await page.getByTestId('stage').waitFor();
  const events = Number(await page.getByLabel('Position', { exact: true }).getAttribute('max'));
  const flaws = [];
  for (const { name, viewport, least, presenting } of [...SIZES, EDITOR]) {
    await page.setViewportSize(viewport);
    for (const share of shares) {
      await seek(page, Math.max(Math.round(events * share), 1));
      if (presenting) await page.getByRole('button', { name: 'Presenter mode' }).click();
      await settle(page);
      const options = { least, names: true, scrolls: presenting };
      const found = await page.locator('.theatre').evaluate(illegibleIn, options);
      flaws.push(...found.map((flaw) => `${name}, at ${share}: ${flaw}`));
      if (presenting) await page.getByRole('button', { name: 'Presenter mode' }).click();
    }
  }
  return flaws;
}
