import fc from 'fast-check';
import { expect, test } from 'vitest';
import { randomRecording, recordingShapes } from '../../test/support/random-recordings';
import { csvRows } from '../export/csv';
import { jsonLines } from '../export/jsonl';
import { readLocktrace } from '../import/locktrace/read';
import { checkTrace } from '../replay/check';
import { reportJson, reportOn } from '../report/report';
import { Session } from '../session';
import { blankRow, TraceBuilder } from './builder';
import { Kind } from './schema';
import { seal } from './seal';
import { sourceOf } from './source';
import { durationOf } from './trace';

const RUNS = { seed: 14, numRuns: Number(process.env.LOCKSCOPE_RUNS ?? 12) };
const IN_ONE_PIECE = { pageShift: 16, strideShift: 16, step: 1 << 20 };
/** Pages of one event have no quiet pairs, so every analysis takes its long path there. */
const segments = fc.record({
  pageShift: fc.oneof(fc.constant(0), fc.integer({ min: 1, max: 9 })),
  strideShift: fc.integer({ min: 0, max: 10 }),
  pagesKept: fc.integer({ min: 2, max: 40 }),
  step: fc.integer({ min: 1, max: 500 }),
});
const shares = fc
  .array(fc.nat(1000), { minLength: 8, maxLength: 8 })
  .map((all) => all.map((n) => n / 1000));
const LANES = [
  ...[0, 1, 2, 3].map((index) => ({ kind: 'thread', index })),
  ...[0, 1].map((index) => ({ kind: 'cpu', index })),
  ...[0, 1, 2, 3, 4, 5].map((index) => ({ kind: 'ranked-lock', index })),
];

function bothWays(check) {
  const property = fc.property(recordingShapes, segments, shares, (shape, options, places) => {
    const bytes = Buffer.concat(randomRecording(shape.seed, shape));
    const [whole, streamed] = [IN_ONE_PIECE, options].map((one) =>
      readLocktrace(sourceOf(bytes), one),
    );
    check((answer) => expect(answer(streamed)).toEqual(answer(whole)), places, [whole, streamed]);
  });
  fc.assert(property, { ...RUNS, endOnFailure: true });
}

const reportOf = (trace, range) =>
  JSON.parse([...reportJson(reportOn(trace, { top: 4, range }))].join(''));

test('the random recordings have what the streaming must get right', () => {
  const open = (options) => readLocktrace(sourceOf(Buffer.concat(randomRecording(1, options))));
  const trace = open();
  const share = (column) => [...column].filter(Boolean).length / trace.length;
  expect(share(trace.pair)).toBeGreaterThan(0.15);
  expect(share(trace.late)).toBeGreaterThan(0);
  expect(reportOf(trace).findings.length).toBeGreaterThan(0);
  expect(checkTrace(trace).violations).toEqual([]);
  expect(checkTrace(open({ isFaulty: true, rounds: 1000 })).total).toBeGreaterThan(0);
});

test('at any segment size, a trace has the same events, figures, findings and violations', () => {
  bothWays((expectSame, [x, y]) => {
    expectSame((trace) => [...jsonLines(trace)].join(''));
    expectSame((trace) => reportOf(trace));
    expectSame((trace) => checkTrace(trace));
    expectSame((trace) => [...csvRows(trace)].join(''));
    expectSame((trace) => {
      const [from, to] = [Math.min(x, y), Math.max(x, y)].map((at) =>
        Math.round(at * durationOf(trace)),
      );
      return reportOf(trace, { from, to });
    });
  });
});

test('at any segment size, it has the same frames, steps and jumps', () => {
  bothWays((expectSame, places) =>
    expectSame((trace) => {
      const { queries } = new Session(trace);
      return places.map((share, lock) => {
        const place = {
          position: Math.round(share * trace.length),
          lock: lock % trace.locks.length,
        };
        const back = queries.step({ ...place, count: -1 });
        const jumps = queries
          .landmarks({})
          .map(({ id }) => queries.jump({ ...place, landmark: id, direction: 1 }));
        return [queries.frame(place), queries.frame({ ...place, position: back }), jumps];
      });
    }),
  );
});

test('a crowd of threads and locks has the same lanes and frames in pieces', () => {
  const builder = new TraceBuilder('test');
  for (let tid = 1; tid <= 200; tid++) builder.threads.push({ tid, pid: 1, name: '' });
  for (let id = 0; id < 5000; id++)
    builder.locks.push({ id: `${id}`, name: `L${id}`, kind: 'mutex', site: -1 });
  for (let time = 0; time < 40_000; time++) {
    const pair = time >> 1;
    const where = { thread: (pair >> 3) % 200, lock: (pair * 7) % 5000, cpu: pair % 3 };
    builder.append({ ...blankRow(), time: 10 * time, kind: Kind.Acquire + (time % 2), ...where });
  }
  const draft = builder.finish();
  const lanes = [0, 70, 140].flatMap((index) => [
    { kind: 'thread', index },
    { kind: 'lock', index: 33 * index },
  ]);
  const [whole, streamed] = [IN_ONE_PIECE, { pageShift: 8, strideShift: 8, pagesKept: 4 }].map(
    (options) => {
      const { queries } = new Session(seal(draft, options));
      return [
        queries.timeline({ from: 0, to: 1.2e6, columns: 1000, lanes, lock: 4999 }),
        ...[1, 4500].map((lock) => queries.frame({ position: 39_001, lock })),
      ];
    },
  );
  expect(streamed).toEqual(whole);
  expect(whole[0].lanes.every(({ tracks }) => tracks.some(({ spans }) => spans?.length > 0))).toBe(
    true,
  );
});

test('the timeline has the same spans from close by, and from afar is never a column off', () => {
  const rows = ({ detail, coverage }) =>
    new Map(
      detail === 'coverage'
        ? coverage.map(({ state, levels }) => [state, [...levels].map(Number)])
        : [],
    );
  const sum = (levels) => levels.reduce((x, y) => x + y, 0);
  bothWays((expectSame, places, traces) => {
    const view = (trace, from, to, columns) =>
      new Session(trace).queries.timeline({ from, to, columns, lanes: LANES, lock: 0 });
    expectSame((trace) =>
      places.slice(0, 3).map((share) => {
        const first = Math.floor(share * (trace.length - 100));
        return view(trace, trace.time.get(first), trace.time.get(first + 99), 8000);
      }),
    );
    const [whole, streamed] = traces.map((trace) =>
      view(trace, 0, durationOf(trace), 30).lanes.flatMap(({ tracks }) => tracks.map(rows)),
    );
    expect(whole.some((track) => track.size > 0)).toBe(true);
    whole.forEach((track, index) => {
      for (const [state, exact] of track) {
        const levels = streamed[index].get(state);
        expect(Math.abs(sum(levels) - sum(exact))).toBeLessThanOrEqual(exact.length / 2);
        const near = (row, column) => row.slice(Math.max(column - 1, 0), column + 2).some(Boolean);
        expect(exact.every((level, column) => !level || near(levels, column))).toBe(true);
        expect(levels.every((level, column) => !level || near(exact, column))).toBe(true);
      }
    });
  });
});
