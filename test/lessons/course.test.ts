/** Every lesson of the course, exported and played to its end in presenter mode with a clicker. */
import { readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { checkTrace } from '../../core/replay/check';
import {
  course,
  missingChapters,
  openLesson,
  recordingPaths,
} from '../../extension/host/lesson-file';
import { ROOT } from '../support/cli';
import { eventually, flawsOf } from '../viewer/page';
import { arrive, useExports } from './support';

const { open } = useExports();

function overflowing(page) {
  return page
    .locator('.words, .question, .floor, .caption p')
    .evaluateAll((all) =>
      all.filter((box) => box.scrollHeight > box.clientHeight + 1).map((box) => box.textContent),
    );
}

test.for([...course(ROOT)])('%s plays to its end', async ([name, path], context) => {
  const lesson = openLesson(path, ROOT);
  const { chapters } = lesson.staged;
  expect(missingChapters(lesson.staged)).toEqual([]);
  expect(chapters.some(({ question }) => question)).toBe(true);
  // Some recordings are there to go wrong.
  const isWrong = ({ meta }) => meta.fault || meta.command?.includes('boundaryNs=0');
  for (const trace of lesson.traces.filter((one) => !isWrong(one)))
    expect(checkTrace(trace, 1).violations).toEqual([]);
  for (const file of recordingPaths(lesson)) {
    expect(readFileSync(file, 'latin1')).not.toMatch(/(?<![\w.-])\/[a-z]{3,}\/[a-z]{3,}/);
  }

  const page = await open(context, name);
  expect(statSync(page.file).size).toBeLessThan(1e6);
  await arrive(page, 1);
  await page.keyboard.press('z');
  await page.locator('.presenting').waitFor();
  for (const [i, { panes, question }] of chapters.entries()) {
    for (const stop of question ? [i + 1, `${i + 1}a`] : [i + 1]) {
      await arrive(page, stop);
      for (const [side, { recording }] of panes.entries()) {
        const pane = page.getByTestId('pane').nth(side);
        await eventually(() => flawsOf(pane)).toEqual([]);
        const origins = lesson.traces[recording].meta.notes.filter(
          ({ level }) => level === 'origin',
        );
        const badges = await pane.getByTestId('badges').innerText();
        for (const { label } of origins) expect(badges).toContain(label);
      }
      await eventually(() => overflowing(page)).toEqual([]);
      await page.keyboard.press('PageDown');
    }
  }
  await page.getByTestId('recap').waitFor();
});
