/** The exports in a second browser. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { ROOT, scratchFolder, succeed } from '../support/cli';
import { startFirefox } from '../support/firefox';
import { illegibleIn, settle } from '../support/legibility';
import { needTools } from '../support/tools';
import { eventually } from '../viewer/page';

const folder = scratchFolder();
const PAGE_DOWN = '\uE00F';

test('a lesson and a trace open in Firefox, and are legible there', async (context) => {
  needTools(context, 'firefox-esr');
  const firefox = await startFirefox(folder);
  const read = (id, field) =>
    firefox.evaluate(
      `(id, field) => { const part = document.querySelector('[data-testid=' + id + ']'); return part && (part.dataset[field] ?? part.textContent); }`,
      id,
      field,
    );
  const open = async (input) => {
    const file = join(folder, `${input.replace(/\W/g, '')}.html`);
    await succeed(['export', input, '--format', 'html', '-o', file]);
    await firefox.ask('Navigate', { url: pathToFileURL(file).href });
  };
  const illegible = async (part) => {
    await settle(firefox);
    return firefox.evaluate(
      `(part) => (${illegibleIn})(document.querySelector(part), { least: 11 })`,
      part,
    );
  };
  try {
    await firefox.ask('SetWindowRect', { width: 1280, height: 800 });
    await open('lost-wakeup');
    await eventually(() => read('script', 'stop')).toBe('1');
    // Next cuts an animation short, and else goes on.
    while ((await read('recap')) === null) {
      if ((await read('script', 'arrived')) === 'true')
        expect(await illegible('.lesson')).toEqual([]);
      await firefox.press(PAGE_DOWN);
    }
    await firefox.ask('Refresh');
    await eventually(() => read('recap')).toContain('How long will the waiter sleep?');

    await open(join(ROOT, 'samples/lessons/recordings/shuffle-figure.locktrace'));
    await eventually(() => read('narration')).toContain('finds it held by t0');
    await eventually(async () => (await read('shuffle-arc')) ?? firefox.press('n')).toContain(
      't1 moved t4',
    );
    expect(await illegible('.theatre')).toEqual([]);
  } finally {
    await firefox.stop();
  }
});
