import fc from 'fast-check';
import { expect, test } from 'vitest';
import { randomRecording } from '../../test/support/random-recordings';
import { classRows } from '../analysis/causes/summary';
import { readLocktrace } from '../import/locktrace/read';
import { sourceOf } from '../trace/source';
import { Follower } from './follower';
import { Tally } from './tally';
import { liveLines } from './text';

/** The file grows by so many bytes at a time, which as a rule ends inside a chunk. */
function watch(bytes, growth, follower = new Follower()) {
  const tally = new Tally();
  const views = [];
  for (let size = growth; size < bytes.length + growth; size += growth) {
    const source = sourceOf(bytes.subarray(0, size));
    follower.catchUp(source);
    const step = follower.nextStep(source);
    if (step) views.push(tally.add(step, follower.events));
  }
  return views;
}

test('the steps of the live view add up to the figures of the report', () => {
  const property = fc.property(fc.nat(), fc.integer({ min: 500, max: 9000 }), (seed, growth) => {
    const bytes = Buffer.concat(randomRecording(seed));
    const views = watch(bytes, growth);
    const { classes, sampled } = views.at(-1);
    expect([views.length > 1, sampled]).toEqual([true, false]);
    for (const row of classRows(readLocktrace(sourceOf(bytes)))) {
      const { total } = classes.find(({ name }) => name === row.name);
      expect(total.acquisitions).toBe(row.acquisitions);
      for (const figure of ['waitNs', 'holdNs'])
        expect(Math.abs(total[figure] - row[figure])).toBeLessThan(
          0.02 * row[figure] + 1000 * views.length,
        );
    }
  });
  fc.assert(property, { seed: 14, numRuns: 15, endOnFailure: true });
});

test('a step with too many events is read in part, and says so', () => {
  const bytes = Buffer.concat(randomRecording(1));
  const view = watch(bytes, 9000, new Follower(2000)).at(-1);
  expect(view.sampled).toBe(true);
  expect(liveLines(view, 3, 100)[1]).toContain('[sampled]');
});

test("a lock's name cannot drive the terminal", () => {
  const view = watch(Buffer.concat(randomRecording(1)), 9000).at(-1);
  view.answer = view.classes[0].name = '\x1b[2J';
  expect(liveLines(view, 3, 100).join()).not.toContain('\x1b');
});
