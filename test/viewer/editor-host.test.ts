/** The messages between the viewer and an editor, which is played here by a script in the page. */
import { expect, test } from 'vitest';
import { eventually, positionOf, press, useViewer } from './page';
import { manyLocks } from './stories';

const { open } = useViewer();

function playEditor(answers) {
  window.sent = [];
  window.acquireVsCodeApi = () => ({
    getState: () => JSON.parse(sessionStorage.state ?? 'null'),
    setState: (state) => (sessionStorage.state = JSON.stringify(state)),
    async postMessage(message) {
      window.sent.push(message);
      if (message.type !== 'query' || !answers) return;
      const headers = { 'Content-Type': 'application/json' };
      const reply = await fetch('query', {
        method: 'POST',
        headers,
        body: JSON.stringify(message),
      });
      window.postMessage(await reply.json());
    },
  });
}

const post = (page, message) => page.evaluate((message) => window.postMessage(message), message);
const sent = (page, type) =>
  page.evaluate((type) => window.sent.findLast((message) => message.type === type), type);

test('the host seeks, hears of moves and links, and the place outlives the page', async (context) => {
  const page = await open(context, manyLocks(3), {
    before: (page) => page.addInitScript(playEditor, true),
  });
  await page.getByTestId('lock-word').waitFor();
  await post(page, { type: 'seek', place: { position: 7, lock: 1 } });
  await eventually(() => positionOf(page)).toBe(7);
  await press(page, 'Step forward');
  await eventually(() => sent(page, 'place')).toMatchObject({ place: { position: 8, lock: 1 } });
  await press(page, 'Open query.c:20');
  expect((await sent(page, 'open-source')).location).toMatchObject({
    file: '/src/query.c',
    line: 20,
  });

  await page.reload();
  await eventually(() => positionOf(page)).toBe(8);
  expect(await page.locator('.lock-picker').textContent()).toContain('lock-1');
});

test('loading shows its progress, and a failure its cause', async (context) => {
  const page = await open(context, manyLocks(1), {
    before: (page) => page.addInitScript(playEditor, false),
  });
  await page.getByRole('status').waitFor();
  await post(page, { type: 'loading', share: 0.4 });
  await page.getByText('40%').waitFor();
  const { id } = await sent(page, 'query');
  await post(page, { type: 'error', id, message: 'line 3: "t" is missing' });
  await eventually(() => page.locator('.failed').textContent()).toContain('line 3: "t" is missing');
});
