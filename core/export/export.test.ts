import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SEEDED, simulatedEvents, Story, traceOf } from '../../test/support/traces';
import { lockDetail } from '../analysis/survey';
import { chromeTrace } from './chrome';
import { csvCell, csvRows } from './csv';

const handoff = () =>
  new Story()
    .say(1, 'acquire', 'L', { cpu: 0, site: { file: 'a.c', line: 4, function: 'put' } })
    .say(2, 'request', 'L')
    .say(1, 'release', 'L')
    .say(2, 'acquire', 'L');

test('CSV has a row for each section, also for one that never ends', () => {
  expect([...csvRows(handoff().trace)]).toEqual([
    'lock,lock_id,kind,tid,thread,run_by_tid,mode,contended,request_ns,acquire_ns,release_ns,wait_ns,hold_ns,blame_ns,cpu,socket,file,line,function\n',
    'L,L,unknown,1,t1,1,write,0,,0,2000,0,2000,1000,0,,a.c,4,put\n',
    'L,L,unknown,2,t2,2,write,1,1000,3000,,2000,0,0,,,,,\n',
  ]);
});

test.each([
  ['=SUM(A1)', "'=SUM(A1)"],
  [' +1', "' +1"],
  ['-2', "'-2"],
  ['@x', "'@x"],
  ['a,"b"\nc', '"a,""b""\nc"'],
  ['a;=1', '"a;=1"'],
  ['plain-name', 'plain-name'],
])('the name %j stays text in CSV', (name, cell) => {
  expect(csvCell(name)).toBe(cell);
  const row = [...csvRows(new Story().say(1, 'acquire', name, { thread: name }).trace)][1];
  expect(row.startsWith(`${cell},${cell},unknown,1,${cell},`)).toBe(true);
});

/** Replays begin and end events as a viewer does. Flows bind to the slice that is open. */
function slicesOf(trace) {
  const stacks = new Map();
  const slices = [];
  for (const { ph, tid, ts, name, id } of JSON.parse([...chromeTrace(trace)].join(''))
    .traceEvents) {
    const stack = stacks.get(tid) ?? stacks.set(tid, []).get(tid);
    if (ph === 'B') slices.push(stack[stack.push({ tid, name, from: ts }) - 1]);
    if (ph === 'E') stack.pop().to = ts;
    if (ph === 's' || ph === 'f') stack.at(-1)[ph] = id;
  }
  expect([...stacks.values()].flat()).toEqual([]);
  return slices;
}

test('a hand-off is a flow from one hold to the next', () => {
  expect(slicesOf(handoff().trace)).toEqual([
    { tid: 1, name: 'hold L', from: 0, to: 2, s: 3 },
    { tid: 2, name: 'wait for L', from: 1, to: 3 },
    { tid: 2, name: 'hold L', from: 3, to: 3, f: 3 },
  ]);
});

test('sections that overlap are cut so that they nest', () => {
  const story = new Story()
    .say(1, 'acquire', 'A')
    .say(1, 'acquire', 'B')
    .say(1, 'release', 'A')
    .say(1, 'release', 'B');
  expect(slicesOf(story.trace).map(({ name, from, to }) => `${name} ${from}-${to}`)).toEqual([
    'hold A 0-2',
    'hold B 1-2',
    'hold B 2-3',
  ]);
});

test("both exports add up to the lock's figures", () => {
  fc.assert(
    fc.property(simulatedEvents, (events) => {
      const trace = traceOf(events);
      const { name, acquisitions, holdNs, waitNs } = lockDetail(trace, 0);
      const rows = [...csvRows(trace)]
        .map((row) => row.split(','))
        .filter(([lock]) => lock === name);
      expect([rows.length, rows.reduce((sum, row) => sum + Number(row[12]), 0)]).toEqual([
        acquisitions,
        holdNs,
      ]);
      const slices = slicesOf(trace);
      const total = (wanted) =>
        slices
          .filter((slice) => slice.name === wanted)
          .reduce((sum, { from, to }) => sum + to - from, 0);
      expect(total(`hold ${name}`) * 1000).toBeCloseTo(holdNs, 3);
      expect(total(`wait for ${name}`) * 1000).toBeCloseTo(waitNs, 3);
    }),
    SEEDED,
  );
});
