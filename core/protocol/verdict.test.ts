import { expect, test } from 'vitest';
import { verdictOf } from './verdict';

const run = (label, throughput, more = {}, figures = {}) => ({
  label,
  figures: { throughput, ...figures },
  ...more,
});
const time = (dataNs, handOffNs) => ({
  sectionTime: { workNs: 20, dataNs, otherLinesNs: 0, handOffNs },
});
const range = (low, high) => ({ lowest: { throughput: low }, highest: { throughput: high } });

test('names the winner, where it gains, and what that costs', () => {
  const runs = [
    run('tas', 10, time(900, 9000)),
    run('tc', 400, time(30, 300), { waitP99Ns: 3e6 }),
    run('mcs', 200, time(800, 200), { waitP99Ns: 2e5 }),
    run('crashed', 9000, { exitStatus: 139 }),
  ];
  expect(verdictOf({ runs })).toEqual([
    'tc has the highest throughput: 2 times that of mcs, and 40 times that of tas.',
    'tc gains most on fetching data: 30 ns per critical section, against 800 ns for mcs.',
    'The p99 wait is longer with tc: 3 ms, against 200 µs for mcs.',
  ]);
});

test('calls no winner within the noise', () => {
  const noisy = [run('a', 200, range(90, 210)), run('b', 100, range(95, 105))];
  expect(verdictOf({ runs: noisy })[0]).toMatch(/^No run has/);
  expect(verdictOf({ runs: [run('a', 105), run('b', 100), run('c', 50)] })).toEqual([
    'a has the highest throughput, about level with b: 2.1 times that of c.',
    'Each ran only once, so chance may play a part.',
  ]);
  expect(verdictOf({ runs: [run('a', 105), run('idle', undefined)] })).toEqual([]);
});

test('tells what a fix has changed', () => {
  const runs = [run('old', 9, {}, { durationNs: 2e9 }), run('new', 1, {}, { durationNs: 25e7 })];
  const changes = [{ type: 'cause', label: 'log blocks', waitNs: [1e10, 0] }];
  expect(verdictOf({ runs, changes })).toEqual([
    'The run time goes from 2 s in old to 250 ms in new.',
    'The largest change in waiting is for "log blocks": gone.',
  ]);
});

test('judges a sweep at the most threads that have a CPU each', () => {
  const line = (label, ...rates) => ({
    label,
    points: rates.map((rate, i) => ({ ...run('', rate), threads: 2 ** i, oversubscribed: i > 1 })),
  });
  const series = [line('a', 9, 1, 9), line('b', 1, 3, 1)];
  expect(verdictOf({ kind: 'sweep', series })[0]).toBe(
    'With 2 threads, b has the highest throughput: 3 times that of a.',
  );
});
