/** Every lesson of the course: true to its recordings, and legible at each stop at every size. */
import { readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { plainText } from '../../core/lessons/text';
import { checkTrace } from '../../core/replay/check';
import { siteOf, threadName } from '../../core/trace/names';
import { kindName } from '../../core/trace/schema';
import {
  course,
  missingChapters,
  openLesson,
  recordingPaths,
} from '../../extension/host/lesson-file';
import { ROOT } from '../support/cli';
import { illegibleIn, settle, SIZES } from '../support/legibility';
import { arrive, useExports } from './support';

const { open } = useExports();
const LESSONS = [...course(ROOT)];

/** What the line of an event's call has in it. A sample that was edited since its recording fails this. */
const CALLS = {
  load: /load\(/,
  store: /store\(/,
  swap: /swap\(/,
  signal: /(signal|broadcast|post)\(/,
  wait: /wait\(/,
  release: /(unlock|wait)\(/,
};

function misplacedCalls({ traces, sources }) {
  return traces.flatMap((trace) =>
    Array.from({ length: trace.length }, (_, event) => {
      const [ev, frame] = [
        kindName(trace.kind.get(event)),
        trace.sites[siteOf(trace, event)]?.frames[0],
      ];
      const line = sources.get(frame?.file)?.split('\n')[frame.line - 1];
      return line === undefined || !CALLS[ev] || CALLS[ev].test(line) ? [] : `${ev}: ${line}`;
    }).flat(),
  );
}

test.for(LESSONS)('%s is true to its recordings', ([, path]) => {
  const opened = openLesson(path, ROOT);
  const { chapters } = opened.lesson;
  expect(missingChapters(opened.staged)).toEqual([]);
  expect(chapters.some(({ question }) => question)).toBe(true);
  const unchecked = chapters.filter(
    ({ at, claims, question }) => (at && !claims) || (question && !question.claims),
  );
  expect(unchecked.map(({ title }) => title)).toEqual([]);
  expect(misplacedCalls(opened)).toEqual([]);
  // Some recordings are there to go wrong.
  const isWrong = ({ meta }) => meta.fault || meta.command.includes('boundaryNs=0');
  for (const trace of opened.traces.filter((one) => !isWrong(one)))
    expect(checkTrace(trace, 1).violations).toEqual([]);
  for (const file of recordingPaths(opened)) {
    expect(readFileSync(file, 'latin1')).not.toMatch(/(?<![\w.-])\/[a-z]{3,}\/[a-z]{3,}/);
  }
});

/** The threads that the words name, and that the stage does not. */
async function unseen(pane, trace, phrases) {
  const words = new Set(plainText(phrases).split(/\W+/));
  const labels = await pane.locator('.floor text').allTextContents();
  const seen = new Set(labels.join(' ').split(/\W+/));
  const names = trace.threads.map((_, thread) => threadName(trace, thread));
  return names.filter((name) => words.has(name) && !seen.has(name));
}

test.for(LESSONS)('%s is legible at every size', async ([name, path], context) => {
  const { staged, traces } = openLesson(path, ROOT);
  const page = await open(context, name);
  expect(statSync(page.file).size).toBeLessThan(1e6);
  const flaws = [];
  for (const { name: size, viewport, least, presenting } of SIZES) {
    await page.setViewportSize(viewport);
    await page.getByTestId('script').waitFor();
    await page.keyboard.press('Home');
    if (presenting) await page.keyboard.press('z');
    for (const [i, { panes, lead, question, text, view }] of staged.chapters.entries()) {
      for (const [stop, words] of [
        [i + 1, text],
        ...(question ? [[`${i + 1}a`, question.explain]] : []),
      ]) {
        await arrive(page, stop);
        await settle(page);
        const found = await page.locator('.lesson').evaluate(illegibleIn, { least });
        const all = page.getByTestId('pane');
        if (panes.length > 0 && size === 'wide') {
          const missing = await unseen(all.nth(lead), traces[panes[lead].recording], words);
          found.push(...missing.map((thread) => `${thread} is not on the stage`));
          const tops = await all.evaluateAll((boxes) => boxes.map((box) => box.offsetTop));
          expect(new Set(tops).size).toBe(1);
        }
        for (const [side, { recording }] of presenting ? panes.entries() : []) {
          const origins = traces[recording].meta.notes.filter(({ level }) => level === 'origin');
          const badges = await all.nth(side).getByTestId('badges').innerText();
          for (const { label } of origins) expect(badges).toContain(label);
          if (view === 'stage' && (await all.nth(side).locator('.floor .sign').count()) > 0)
            expect(await all.nth(side).getByLabel('Legend').isVisible()).toBe(true);
        }
        flaws.push(...found.map((flaw) => `${size}, chapter ${stop}: ${flaw}`));
        await page.keyboard.press('PageDown');
      }
    }
    await page.getByTestId('recap').waitFor();
  }
  expect(flaws, flaws.join('\n')).toEqual([]);
});
