import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sourcesOf, tracePage } from '../../extension/host/bundle-page';
import { course, openLesson } from '../../extension/host/lesson-file';
import { serveTrace } from '../support/browser';
import { lockscope, reportOf, ROOT, scratchFolder, succeed } from '../support/cli';
import { needTools } from '../support/tools';
import { traceOf } from '../support/traces';
import { story } from '../viewer/stories';

const folder = scratchFolder();

function ownLesson(name, at) {
  const run = { sample: 'counter', lock: 'mcs', threads: 2, ops: 5 };
  const lesson = {
    version: 1,
    title: 'Mine',
    summary: 'My own lesson.',
    recordings: { mcs: { label: 'MCS', file: 'mcs.locktrace', run } },
    chapters: [{ title: 'Last', at, text: 'It took {acquisitions|section}.' }],
  };
  mkdirSync(join(folder, name));
  const path = join(folder, name, 'mine.lesson.json');
  writeFileSync(path, JSON.stringify(lesson));
  return path;
}

test('the course is listed, read and served with no compiler', async () => {
  const env = { PATH: '' };
  const names = (await succeed(['lessons'], { env })).match(/^\S+/gm);
  expect([names[0], names.length]).toEqual(['lost-update', course(ROOT).size]);
  expect(await succeed(['lessons', 'notes', 'shuffling'], { env })).toContain('Answer: t4.');
  const server = await serveTrace('shuffling');
  try {
    expect(await (await fetch(server.address)).text()).toContain('<title>Shuffling');
  } finally {
    await server.stop();
  }
});

test('a lesson is recorded in place, and with other settings into a copy', async (context) => {
  needTools(context, 'cc');
  const path = ownLesson('own lesson', 'progress == 1');
  expect((await lockscope(['view', path])).stderr).toMatch(/does not exist.*lessons record/);
  await succeed(['lessons', 'record', path]);
  const copy = await succeed([
    'lessons',
    'record',
    path,
    '--threads',
    '3',
    '-o',
    join(folder, 'copy'),
  ]);
  expect(await succeed(['lessons', 'notes', copy.trim()])).toContain('It took 15 sections.');
  expect(await succeed(['lessons', 'notes', path])).toContain('It took 10 sections.');
});

test('a run that lacks a moment says so', async (context) => {
  needTools(context, 'cc');
  const path = ownLesson('never', "ev == 'shuffle'");
  expect(await lockscope(['lessons', 'record', path, '--attempts', '2'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('The run has no moment for chapter 1, "Last".'),
  });
  expect((await lockscope(['lessons', 'notes', path])).status).toBe(1);
});

test("a teacher's own code is shown and copied, but no file that a link leads to", async (context) => {
  needTools(context, 'cc');
  const path = ownLesson('code', 'holder');
  const lesson = JSON.parse(readFileSync(path, 'utf8'));
  const showing = (file) => writeFileSync(path, JSON.stringify({ ...lesson, code: { file } }));
  writeFileSync(join(folder, 'code/mine.c'), 'int mine;');
  showing('mine.c');
  const copy = await succeed(['lessons', 'record', path, '-o', join(folder, 'code-copy')]);
  expect(openLesson(copy.trim(), ROOT).staged.chapters[0].code.lines).toEqual([
    { number: 1, text: 'int mine;' },
  ]);
  symlinkSync(join(folder, 'code-copy/mine.c'), join(folder, 'code/link.c'));
  showing('link.c');
  expect((await lockscope(['lessons', 'notes', path])).stderr).toContain(
    "leads out of the lesson's folder",
  );
});

test('the philosophers deadlock only when they take their forks in no order', async () => {
  const kinds = async (name) =>
    (await reportOf(join(ROOT, `samples/lessons/recordings/${name}.locktrace`))).findings.map(
      ({ kind }) => kind,
    );
  expect(await kinds('deadlock')).toContain('deadlock');
  expect(await kinds('deadlock-ordered')).not.toContain('deadlock');
});

test('bad usage is refused, and nothing is written', async () => {
  const [path, output] = [ownLesson('refused', 'true'), join(folder, 'out.html')];
  const [before, broken] = [readFileSync(path, 'utf8'), join(folder, 'broken.lesson.json')];
  writeFileSync(broken, '{\n"version": 1\n"title": ""}');
  for (const [args, message] of [
    [['lessons', 'notes', 'shufling'], /no lesson "shufling".*shuffling/],
    [['lessons', 'record', 'shuffling'], /with -o/],
    [['lessons', 'record', path, '--threads', '3'], /with -o/],
    [['lessons', 'record', path, '-o', join(folder, 'refused')], /would replace/],
    [['export', 'shuffling', '--format', 'csv', '-o', output], /only as html/],
    [['export', broken, '--format', 'html', '-o', output], /not JSON on line 3/],
  ]) {
    expect(await lockscope(args)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
  }
  expect([existsSync(output), readFileSync(path, 'utf8')]).toEqual([false, before]);
});

test("a page holds no file but Lockscope's sources, and no trace that is too large", () => {
  const files = [
    'samples/counter.c',
    'samples/../test/programs/bank.c',
    join(ROOT, 'test/programs/bank.c'),
  ];
  const trace = traceOf(
    story((add) => files.forEach((file, i) => add(i, 'request', { site: `${file}:1` }))),
  );
  expect(Object.keys(sourcesOf([trace], ROOT))).toEqual(['samples/counter.c']);
  expect(() => tracePage({ ...trace, length: 2_000_001 }, ROOT)).toThrow(/at most 2,000,000/);
});
