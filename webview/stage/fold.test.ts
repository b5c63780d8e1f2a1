import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fold, pick } from './fold';

test('folding loses nobody, fits its places, and keeps the most wanted item in sight', () => {
  const line = fc.tuple(
    fc.integer({ min: 1, max: 300 }),
    fc.integer({ min: 3, max: 14 }),
    fc.array(fc.nat()),
  );
  fc.assert(
    fc.property(line, ([count, places, draws]) => {
      const wanted = draws.map((draw) => draw % count);
      const runs = fold(count, places, wanted);
      expect(runs.length).toBeLessThanOrEqual(places);
      expect([...runs.map(({ from }) => from), count]).toEqual([0, ...runs.map(({ to }) => to)]);
      const first = wanted[0] ?? 0;
      expect(runs).toContainEqual({ from: first, to: first + 1 });
    }),
    { seed: 1 },
  );
});

test('picking keeps the order, and prefers what is wanted', () => {
  expect(pick([1, 2, 3, 4, 5], 3, [5, 9, 3])).toEqual([1, 3, 5]);
});
