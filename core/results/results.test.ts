import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UserError } from '../errors';
import { openTrace } from '../import/open';
import { describeGain } from '../protocol';
import { sourceOf } from '../trace/source';
import { comparisonOf } from './comparison';
import { decodeResults, encodeResults } from './file';
import { measure } from './measure';
import { medianRun } from './repeats';
import { resultsText } from './text';

function traceOf(events) {
  const lines = events.map((event) => JSON.stringify({ lock: 'db', ...event }));
  return openTrace(sourceOf(new TextEncoder().encode(lines.join('\n'))));
}

/** One section a microsecond, each after a wait of 100 ns. Thread 1 holds thrice as long. */
function turns(order) {
  return order.flatMap((tid, i) =>
    [
      ['request', 0],
      ['acquire', 100],
      ['release', tid === 1 ? 700 : 300],
    ].map(([ev, at]) => ({ t: 1000 * i + at, tid, socket: tid % 2, ev })),
  );
}

const repeated = (pattern, times) => Array.from({ length: times }, () => pattern).flat();

test('the figures of threads that take turns', () => {
  const { figures, acquisitions, mainLock } = measure(traceOf(turns(repeated([1, 2], 50))));
  expect([acquisitions, mainLock]).toEqual([100, 'db']);
  expect(figures).toMatchObject({
    durationNs: 99_300,
    waitP99Ns: 100,
    fairness: 0.5,
    crossSocket: 0.99,
  });
  expect(figures.throughput).toBeCloseTo(100 / 99_300e-9, 0);
  expect(figures.usageFairness).toBe(0.75);
  expect(figures.meanBatch).toBeUndefined();
});

test('equal work does not hide that one thread got ahead, and a bystander does not count', () => {
  const order = [3, ...repeated([1, 2, 2, 2, 2], 25), ...repeated([1], 75)];
  expect(measure(traceOf(turns(order))).figures.fairness).toBeCloseTo(0.8, 1);
});

test.for([
  [
    3,
    [
      { ev: 'batch-end', count: 2 },
      { ev: 'batch-end', count: 0 },
      { ev: 'batch-end', count: 4 },
    ],
  ],
  [
    2.5,
    [
      ['shuffler', 1],
      ['group', 2],
      ['shuffler', 2],
      ['shuffle', 3],
      ['shuffler', 1],
      ['shuffler', 1],
      ['group', 2],
    ].map(([ev, batch]) => ({ ev, batch })),
  ],
])('batches have a mean size of %d', ([mean, events]) => {
  const all = [...turns([1, 2]), ...events.map((event, i) => ({ t: 5000 + i, tid: 1, ...event }))];
  expect(measure(traceOf(all)).figures.meanBatch).toBe(mean);
});

test('of several runs, the median is shown with the range', () => {
  const runs = [
    [9, 0.6],
    [1, 0.7],
    [4, 0.9],
  ].map(([throughput, fairness]) => ({ figures: { throughput, fairness } }));
  expect(medianRun(runs)).toEqual({
    figures: { throughput: 4, fairness: 0.9 },
    lowest: { throughput: 1, fairness: 0.6 },
    highest: { throughput: 9, fairness: 0.9 },
  });
});

test('a gain is given only where it means something', () => {
  const step = (low, high, caveat) => ({
    ...medianRun([low, high].map((throughput) => ({ figures: { throughput } }))),
    caveat,
  });
  const analysis = { steps: [step(10, 12), step(20, 25), step(24, 30), step(90, 99, 'why not')] };
  expect([0, 1, 2, 3].map((i) => describeGain(analysis, i))).toEqual([
    '',
    '× 2',
    'within noise',
    'why not',
  ]);
});

const comparison = comparisonOf(
  ['a', 'b\u001b[2J'].map((label, i) => ({
    ...measure(traceOf(turns([1, 2, 1]))),
    label,
    exitStatus: i,
  })),
);

test('a note names the runs that it is about, and no control character reaches the terminal', () => {
  const text = resultsText(comparison).join('\n');
  expect(text).toContain('[did not succeed] b\\u001b[2J: The run ended with status 1');
  expect(text).not.toContain('\u001b');
});

test('results survive saving, and damage gives an error that says so', () => {
  const text = encodeResults(comparison);
  expect(decodeResults(text)).toEqual(comparison);
  expect(() => decodeResults(text.replace('"acquisitions": 3', '"acquisitions": "3"'))).toThrow(
    'damaged at runs.0.acquisitions',
  );
  expect(() => decodeResults(text.replace('"version": 1', '"version": 2'))).toThrow(
    'another release',
  );
  const damage = fc.tuple(
    fc.nat(text.length),
    fc.nat(9),
    fc.constantFrom('', '-', '"', 'null', '[]', '1e999'),
  );
  fc.assert(
    fc.property(damage, ([at, length, insert]) => {
      try {
        resultsText(decodeResults(text.slice(0, at) + insert + text.slice(at + length)));
      } catch (error) {
        expect(error).toBeInstanceOf(UserError);
      }
    }),
    { seed: 4, numRuns: 500 },
  );
});
