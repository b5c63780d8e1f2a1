import fc from 'fast-check';
import { expect, test } from 'vitest';
import { spread } from './spread';

test('labels with room stay where they are, and a crowd parts around its middle', () => {
  expect(spread([100, 50, 50, 50], 10, 0, 200)).toEqual([100, 40, 50, 60]);
});

test('labels keep their order and their distance, inside the chart', () => {
  const heights = fc.array(fc.integer({ min: 0, max: 200 }), { maxLength: 20 });
  fc.assert(
    fc.property(heights, (unsorted) => {
      const places = spread(
        unsorted.toSorted((x, y) => x - y),
        10,
        0,
        200,
      );
      return places.every(
        (y, i) => y >= 0 && y <= 200.001 && (i === 0 || y - places[i - 1] > 9.999),
      );
    }),
    { seed: 4 },
  );
});
