/** A lesson as editors and formatters save it. */
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openLesson } from '../../extension/host/lesson-file';
import { lockscope, ROOT, scratchFolder } from '../support/cli';

const folder = scratchFolder();
const PATH = join(folder, 'mine.lesson.json');
cpSync(join(ROOT, 'samples/lessons/recordings'), join(folder, 'recordings'), { recursive: true });
const original = JSON.parse(readFileSync(join(ROOT, 'samples/lessons/09-queues.lesson.json')));
const lesson = { ...original, title: 'Schlangen für Größere' };
const text = JSON.stringify(lesson, undefined, 2);

function open(bytes) {
  writeFileSync(PATH, bytes);
  return openLesson(PATH, ROOT);
}

const reversed = (value) =>
  JSON.stringify(value, (_, part) =>
    part?.constructor === Object ? Object.fromEntries(Object.entries(part).reverse()) : part,
  );
const utf16 = (string) => Buffer.from(string, 'utf16le');

test.each([
  ['a byte-order mark', `\ufeff${text}`],
  ['UTF-16 with CRLF', utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
  ['big-endian UTF-16', utf16(`\ufeff${text}`).swap16()],
  ['UTF-16 without a mark', utf16(text)],
  ['CR and blank lines', `\r\r${text.replaceAll('\n', '\r\r')}`],
  ['keys in another order', reversed(lesson)],
  ['the same without "order"', reversed({ ...lesson, order: undefined })],
])('%s gives the same lesson', (_, bytes) => {
  expect(open(bytes).staged).toEqual(open(text).staged);
});

test('a legacy code page is refused with its line', () => {
  expect(() => open(Buffer.from(text, 'latin1'))).toThrow(/line 3 has bytes that are not UTF-8/);
});

test('a default recording that only the order of keys gives is pointed out', async () => {
  const chapters = lesson.chapters.slice(0, 1);
  expect(open(JSON.stringify({ ...lesson, chapters })).warnings).toEqual([]);
  open(JSON.stringify({ ...lesson, chapters, order: undefined }));
  expect(await lockscope(['lessons', 'notes', PATH])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/Chapter 1 has no "in", and shows "ticket".*"order"/),
  });
  expect(() => open(JSON.stringify({ ...lesson, order: ['tas'] }))).toThrow(/no recording "tas"/);
});

test('a definition may use one that stands after it', () => {
  const chapters = [{ title: 'T', in: 'mcs', at: 'true', text: '{twice}' }];
  const define = { twice: 'once + once', once: '21' };
  const { staged } = open(JSON.stringify({ ...lesson, chapters, define }));
  expect(staged.chapters[0].text.map((phrase) => phrase.text).join('')).toBe('42');
});
