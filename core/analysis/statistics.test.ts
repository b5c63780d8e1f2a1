import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SEEDED, simulatedEvents, Story, traceOf } from '../../test/support/traces';
import { durationOf } from '../trace/trace';
import { Durations } from './durations';
import { hotLines } from './hot-lines';
import { lockDetail } from './survey';
import { fairnessFactor } from './usage';

/** t1 holds for 10 µs on CPU 0. t2 waits 9 µs of that and t3 8 µs, and each then holds for 1 µs. */
const threeThreads = () =>
  new Story()
    .say(1, 'acquire', 'L', { site: 'a.c:1', cpu: 0, socket: 0 })
    .say(2, 'request', 'L', { site: 'b.c:2' })
    .say(3, 'request', 'L', { site: 'b.c:2' })
    .pass(7000)
    .say(1, 'release', 'L')
    .say(2, 'acquire', 'L', { site: 'b.c:2', cpu: 1, socket: 0 })
    .say(2, 'release', 'L')
    .say(3, 'acquire', 'L', { site: 'b.c:2', cpu: 2, socket: 1 })
    .say(3, 'release', 'L');

test('a lock has totals, hand-offs and blame, by line and by thread', () => {
  const detail = lockDetail(threeThreads().trace, 0);
  expect(detail).toMatchObject({ acquisitions: 3, contended: 2, waitNs: 21_000, holdNs: 12_000 });
  expect(detail.handoffs).toEqual({ total: 2, crossCpu: 2, crossSocket: 1 });
  expect(
    detail.sites.map(({ location, waitNs, blameNs }) => [location.file, waitNs, blameNs]),
  ).toEqual([
    ['b.c', 21_000, 1000],
    ['a.c', 0, 17_000],
  ]);
  expect(detail.threads.map(({ share }) => share)).toEqual([10 / 12, 1 / 12, 1 / 12]);
});

test('a range counts the parts of waits and holds that lie in it', () => {
  const detail = lockDetail(threeThreads().trace, 0, { from: 5000, to: 11_500 });
  expect(detail).toMatchObject({ acquisitions: 1, waitNs: 6000 + 6500, holdNs: 5000 + 500 });
});

test('two ranges that meet add up to the whole', () => {
  fc.assert(
    fc.property(simulatedEvents, fc.double({ min: 0, max: 1, noNaN: true }), (events, share) => {
      const trace = traceOf(events);
      const middle = Math.floor(durationOf(trace) * share) + 0.5;
      const [whole, ...parts] = [
        undefined,
        { from: 0, to: middle },
        { from: middle, to: 1e12 },
      ].map((range) => lockDetail(trace, 0, range));
      for (const key of ['acquisitions', 'contended', 'waitNs', 'holdNs']) {
        expect(parts[0][key] + parts[1][key]).toBe(whole[key]);
      }
    }),
    SEEDED,
  );
});

test("a stall of the recorder is neither the holder's time nor its waiters'", () => {
  const { trace } = new Story()
    .say(1, 'acquire', 'L')
    .say(2, 'request', 'L')
    .say(1, 'stall')
    .pass(1e6)
    .say(1, 'stall-end')
    .say(1, 'release', 'L')
    .nest(2, 'L');
  expect(lockDetail(trace, 0)).toMatchObject({ holdNs: 3000 + 1000, waitNs: 3000 });
});

test('a recursive entry and a failed trylock are no acquisitions', () => {
  const again = { recursive: true };
  const story = new Story()
    .say(1, 'acquire', 'L')
    .say(1, 'acquire', 'L', again)
    .say(2, 'try-fail', 'L');
  const { trace } = story.say(1, 'release', 'L', again).say(1, 'release', 'L');
  expect(lockDetail(trace, 0)).toMatchObject({ acquisitions: 1, holdNs: 4000 });
});

test('hot lines have the waiting and the blame', () => {
  const lines = hotLines(threeThreads().trace);
  expect(lines.map(({ location, heat }) => [location.file, heat])).toEqual([
    ['b.c', 1],
    ['a.c', 17 / 21],
  ]);
});

test('the fairness factor runs from 0.5 to 1', () => {
  expect([[5, 5, 5], [9, 9, 0, 0], [3, 1], [7]].map(fairnessFactor)).toEqual([0.5, 1, 0.75, null]);
});

test('percentiles are within 1% of the exact ones', () => {
  const values = fc.array(fc.nat(2 ** 31 - 1), { minLength: 1, maxLength: 2000, size: 'max' });
  fc.assert(
    fc.property(values, (all) => {
      const durations = new Durations();
      for (const ns of all) durations.add(ns);
      const sorted = all.toSorted((x, y) => x - y);
      const measured = durations.distribution();
      for (const percent of [50, 90, 99]) {
        const exact = sorted[Math.ceil((percent / 100) * all.length) - 1];
        expect(Math.abs(measured[`p${percent}`] - exact)).toBeLessThanOrEqual(exact / 100);
      }
      expect(measured.max).toBe(sorted.at(-1));
    }),
    SEEDED,
  );
});
