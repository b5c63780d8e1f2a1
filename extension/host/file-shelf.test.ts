import { mkdirSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readLocktrace } from '../../core/import/locktrace/read';
import { reportJson, reportOn } from '../../core/report/report';
import { Session } from '../../core/session';
import { sourceOf } from '../../core/trace/source';
import { durationOf } from '../../core/trace/trace';
import { scratchFolder } from '../../test/support/cli';
import { randomRecording } from '../../test/support/random-recordings';
import { FileShelf } from './file-shelf';

const root = scratchFolder();
const bytes = Buffer.concat(randomRecording(7, { rounds: 200 }));

/** All that a user can ask, and how much of the file was read for it. */
function use(shelf) {
  let reads = 0;
  const { size, read } = sourceOf(bytes);
  const source = { size, read: (offset, length) => (reads++, read(offset, length)) };
  const trace = readLocktrace(source, { shelf, pageShift: 7, strideShift: 8, pagesKept: 4 });
  const session = new Session(trace);
  while (session.warmUp());
  const { queries } = session;
  const range = { from: durationOf(trace) * 0.75, to: durationOf(trace) };
  const lanes = [{ kind: 'thread', index: 0 }];
  const answers = [
    [...reportJson(reportOn(trace, { top: 2 }))].join(''),
    queries.frame({ position: trace.length - 300, lock: 1 }),
    queries.timeline({ ...range, columns: 300, lanes, lock: 0 }),
    queries.summary({ range }),
    queries.flame({ view: 'holders' }),
    [...trace.a, ...trace.time],
  ];
  return { answers: JSON.stringify(answers), reads };
}

const expected = use(undefined).answers;

function indexedFolder(name) {
  const folder = join(root, name);
  mkdirSync(folder);
  expect(use(new FileShelf(folder)).answers).toBe(expected);
  return folder;
}

test('an index in files gives the same answers, and the second time the trace is not read', () => {
  expect(use(new FileShelf(indexedFolder('sound')))).toEqual({ answers: expected, reads: 0 });
});

test('whichever file of it is changed or cut, that is noticed and made again', () => {
  const folder = indexedFolder('damaged');
  const names = readdirSync(folder);
  expect(names).toEqual(
    expect.arrayContaining(['events', 'head', 'survey', 'timeline-0', 'locks']),
  );
  for (const name of names) {
    const path = join(folder, name);
    const sound = readFileSync(path);
    writeFileSync(
      path,
      sound.map((byte, at) => (at % 61 === 9 && at < sound.length - 48 ? byte ^ 4 : byte)),
    );
    expect(use(new FileShelf(folder)).answers, name).toBe(expected);
    truncateSync(path, sound.length >> 1);
    expect(use(new FileShelf(folder)).answers, name).toBe(expected);
  }
  expect(use(new FileShelf(folder)).reads).toBe(0);
});

test('a damaged page is found when it is needed, and the events are read again', () => {
  const path = join(indexedFolder('page'), 'events');
  const pages = readFileSync(path);
  pages[20] ^= 1;
  writeFileSync(path, pages);
  const { answers, reads } = use(new FileShelf(join(root, 'page')));
  expect([answers, reads > 0]).toEqual([expected, true]);
});

test('where nothing can be written, the index stays in memory', () => {
  expect(use(new FileShelf(join(root, 'missing'))).answers).toBe(expected);
});
