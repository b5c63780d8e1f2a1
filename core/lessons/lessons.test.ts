import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonLines } from '../export/jsonl';
import { SEEDED, traceOf } from '../../test/support/traces';
import { story } from '../../test/viewer/stories';
import { UserError } from '../errors';
import { Session } from '../session';
import { packTrace, unpackTrace } from '../trace/packed';
import { parseLesson } from './format';
import { stageLesson } from './stage';

/** In each round t0 holds while t1 and t2 ask, and then they enter in the given order. */
function rounds(...orders) {
  return traceOf(
    story((add) => {
      for (const order of orders) {
        add(0, 'acquire', { socket: 0 });
        for (const thread of [1, 2]) add(thread, 'request', { socket: thread % 2 });
        add(0, 'release', { socket: 0 });
        for (const thread of order) {
          for (const ev of ['acquire', 'release']) add(thread, ev, { socket: thread % 2 });
        }
      }
    }),
  );
}

const [FAIR, UNFAIR] = [
  [1, 2],
  [2, 1],
];
const QUESTION = {
  ask: 'Who?',
  choices: 'waiters',
  until: "ev == 'acquire'",
  answer: 'thread',
  explain: '{thread} after {previous.thread}',
};
const RELEASE = { at: "ev == 'release' && waiters.length == 2", question: QUESTION };

const SOURCE = 'int x;\n\nint main(void) {\n  lock();\n  unlock();\n}\n';

function lessonOf(chapters, more = {}) {
  return {
    version: 1,
    title: 'A lesson',
    summary: 'About a lock.',
    recordings: { a: { label: 'A', file: 'a.jsonl' } },
    chapters: chapters.map((chapter) => ({
      title: 'A chapter',
      at: 'true',
      text: 'Text.',
      ...chapter,
    })),
    ...more,
  };
}

function stage(chapters, traces, more) {
  const lesson = parseLesson(JSON.stringify(lessonOf(chapters, more)));
  return stageLesson(lesson, traces, new Map([['a.c', SOURCE]])).chapters;
}

const plain = (phrases) => phrases.map(({ text }) => text).join('');

test('the same question gets the answer of whichever trace it is put to', () => {
  const answerOf = (order) => {
    const [{ question }] = stage([RELEASE], [rounds(order)]);
    return [question.choices[question.answer], plain(question.explain)];
  };
  expect(answerOf(FAIR)).toEqual(['t1', 't1 after t0']);
  expect(answerOf(UNFAIR)).toEqual(['t2', 't2 after t0']);
});

test('"provided" passes over moments whose outcome does not fit', () => {
  const chapter = {
    ...RELEASE,
    question: { ...QUESTION, provided: 'thread != previous.waiters[0]' },
  };
  expect(stage([chapter], [rounds(FAIR, FAIR, UNFAIR)])[0].path.at(-1)).toEqual([20]);
  expect(stage([chapter], [rounds(FAIR, FAIR)])[0].missing).toMatch(/previous\.waiters/);
});

test('a moment counts only where the claims hold', () => {
  const chapter = { at: "ev == 'acquire'", text: 'It overtakes.' };
  const claims = { overtakes: 'waiters.filter(it.wait > wait).length > 0' };
  expect(stage([{ ...chapter, claims }], [rounds(FAIR, UNFAIR)])[0].path.at(-1)).toEqual([13]);
  expect(stage([{ ...chapter, claims }], [rounds(FAIR)])[0].missing).toMatch(
    /^"claims": "overtakes" would be false/,
  );
});

test.for([
  [{ at: "ev == 'aquire'" }, /no event 'aquire'. Did you mean "acquire"\? .*release and request/],
  [{ at: "ev == 'shuffle'" }, /ev == 'shuffle' is not true. There ev is acquire, release or req/],
  [{ at: "ev == 'request' && thread == 't7'" }, /where ev == 'request'. There thread is t1 or t2/],
  [{ at: 'holder && waiters.length >= 3' }, /There waiters.length is 0, 1 or 2/],
  [{ text: '{shuffler}' }, /^"text": \{shuffler\} is none/],
  [{ question: { ...QUESTION, until: "ev == 'relase'" } }, /^"question.until".*"release"/],
  [{ question: { ...QUESTION, choices: ['yes', 'no'] } }, /answer": it is t1, .* no and yes/],
])('a miss names the field, and offers what there is: %#', ([chapter, message]) => {
  expect(stage([chapter], [rounds(FAIR)])[0].missing).toMatch(message);
});

test('choices may be an array of texts, and the answer one of them', () => {
  const choices = ['nobody', '{waiters[0]}', 7];
  const [byTrace, byWords] = ['thread', 'nobody'].map(
    (answer) =>
      stage([{ ...RELEASE, question: { ...QUESTION, choices, answer } }], [rounds(FAIR)])[0],
  );
  expect(byTrace.question).toMatchObject({ choices: ['nobody', 't1', '7'], answer: 1 });
  expect(byWords.question.answer).toBe(0);
});

test('a chapter of text alone has no stage, and leaves the search where it was', () => {
  const alone = { at: undefined, text: 'That was {previous.thread}.' };
  const release = { at: "ev == 'release'" };
  const chapters = stage([release, alone, release], [rounds(FAIR)]);
  expect([chapters[1].panes, plain(chapters[1].text)]).toEqual([[], 'That was t0.']);
  expect(chapters[2].path.at(-1)).toEqual([6]);
  expect(stage([{ at: undefined }], [], { recordings: undefined })).toHaveLength(1);
});

test("the code has each thread's line", () => {
  const events = story((add) => {
    add(0, 'acquire', { site: '/src/a.c:4' });
    add(1, 'request', { site: '/src/a.c:4' });
    add(0, 'release', { site: '/src/a.c:5' });
  });
  const code = { file: 'a.c', functions: ['main'] };
  const [chapter] = stage([{ at: "ev == 'release'", code }], [traceOf(events)]);
  expect(chapter.code.lines.map(({ number }) => number)).toEqual([3, 4, 5, 6]);
  expect(chapter.code.marks[3].map(({ name, line }) => `${name}@${line}`)).toEqual([
    't0@5',
    't1@4',
  ]);
});

test('chapters follow each other, and go on past one that is missing', () => {
  const chapters = stage(
    [
      { at: "ev == 'release'", lead: 2 },
      { at: "ev == 'release'" },
      { at: "ev == 'shuffle'" },
      { at: 'thread == previous.thread' },
      { at: "ev == 'release'" },
    ],
    [rounds(FAIR)],
  );
  expect(chapters.map(({ path }) => path?.flat())).toEqual([
    [2, 3, 4],
    [5, 6],
    undefined,
    undefined,
    [7, 8],
  ]);
});

test('text quotes the trace, and a moment counts only if what it quotes exists', () => {
  const text = '*Now* {waiters} wait, {waiters.length|thread} for `db`; {pair || false} {1 / 3}';
  const define = { pair: 'waiters.length == 2' };
  const chapters = stage([{ text }, { text }], [rounds(FAIR)], { define });
  expect(chapters.map((chapter) => plain(chapter.text))).toEqual([
    'Now t1 wait, 1 thread for db; false 0.33',
    'Now t1 and t2 wait, 2 threads for db; true 0.33',
  ]);
  expect(chapters[0].text.slice(0, 3).map(({ style }) => style)).toEqual([
    'term',
    'plain',
    'value',
  ]);
});

test('side by side, both recordings are at the same section', () => {
  const recordings = { a: { label: 'A', file: 'a' }, b: { label: 'B', file: 'b' } };
  const traces = [rounds(FAIR, FAIR), rounds(UNFAIR, UNFAIR)];
  const text = '{a.socketChanges} and {socketChanges}';
  const chapter = { in: 'b', beside: 'a', at: 'acquisitions == 6', lead: 9, text };
  const [staged] = stage([chapter], traces, { recordings });
  const sections = traces.map((trace, i) =>
    staged.path.map(
      (beat) =>
        new Session(trace).queries.frame({ position: beat[i], lock: 0 }).lock.totals.acquisitions,
    ),
  );
  expect(sections).toEqual([
    [1, 2, 3, 4, 5, 6],
    [1, 2, 3, 4, 5, 6],
  ]);
  expect(plain(staged.text)).toBe('4 and 3');
});

test.for([
  [[{ txet: 'x' }], {}, 'chapter 1: "txet" is no field.'],
  [[{ txet: 'x' }], {}, /Did you mean "text"\? There are at, beside, claims/],
  [[{}, { at: undefined, question: QUESTION }], {}, 'chapter 2: "at" is missing'],
  [[{ claims: { 'other words': 'true' } }], {}, /"other words" is no quote/],
  [[{ at: 'thread == worker' }], {}, /threads are t0, t1 and t2.*thread\('worker-1'\)/],
  [[{ code: { file: 'a.c', functions: ['mian'] } }], {}, /no function "mian". Did you mean "main"/],
  [[{ question: { ...QUESTION, choices: 3 } }], {}, /"question.choices": it is an array of texts/],
  [[{ lead: 'far' }], {}, 'chapter 1: "lead" must be number, not "far".'],
  [[{ at: 'ev = 1' }], {}, /chapter 1: "at": .*write ==/],
  [[{ at: 'quue.length' }], {}, /chapter 1: "at": "quue" is no variable/],
  [[{ text: 'an {open brace' }], {}, /"text": A brace has no partner/],
  [[{ in: 'b' }], {}, /no recording "b". The recordings are a/],
  [[{ lock: 'cache' }], {}, /no lock "cache"/],
  [[{ question: { ...QUESTION, choices: 'thread' } }], {}, /"question.choices" must be a list/],
  [[{}], { version: 2 }, /reads version 1/],
  [[{}], { define: { x: 'y', y: 'x' } }, /"y" is not defined yet/],
  [[{}], { recordings: { a: { label: 'A', file: '../a.locktrace' } } }, /lesson's folder/],
  [
    [{}],
    { recordings: { a: { label: 'A', file: 'a.txt', run: { sample: 'counter' } } } },
    /\.locktrace/,
  ],
])('a bad lesson is refused with its place: %#', ([chapters, more, message]) => {
  expect(() => stage(chapters, [rounds(FAIR)], more)).toThrow(message);
});

test('any JSON in any field is staged or refused with a cause', () => {
  const trace = rounds(FAIR);
  const field = fc.constantFrom('at', 'text', 'in', 'beside', 'lead', 'question', 'hide', 'lock');
  const pieces = ['{', '}', '*', '|', 'thread', 'previous', '.', '[0]', 'a', 'run', '(', ')', '1'];
  const nearly = fc.array(fc.constantFrom(...pieces)).map((parts) => parts.join(''));
  fc.assert(
    fc.property(field, fc.oneof(fc.jsonValue(), nearly), (key, value) => {
      try {
        expect(stage([{ [key]: value }], [trace])).toHaveLength(1);
      } catch (error) {
        expect(error).toBeInstanceOf(UserError);
      }
    }),
    { ...SEEDED, numRuns: 400 },
  );
});

test('a packed trace comes back as it was', () => {
  const trace = rounds(FAIR, UNFAIR);
  expect([...jsonLines(unpackTrace(packTrace(trace)))]).toEqual([...jsonLines(trace)]);
});
