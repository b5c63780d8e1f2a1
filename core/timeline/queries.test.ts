import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openTrace } from '../import/open';
import { timelineQueries } from './queries';

/** Two threads take turns. Each section is `[gap before it, length]`, and is waited for. */
function queriesOf(sections) {
  const events = [];
  const holds = [];
  let now = 0;
  sections.forEach(([gap, length], i) => {
    const common = { tid: 1 + (i % 2), lock: 'db' };
    const from = now + gap;
    events.push({ t: Math.max(now - 1, 0), ev: 'request', ...common });
    events.push({ t: from, ev: 'acquire', ...common });
    events.push({ t: (now = from + length), ev: 'release', ...common });
    holds.push({ from, to: now, state: 'hold', thread: i % 2 });
  });
  const bytes = new TextEncoder().encode(events.map((event) => JSON.stringify(event)).join('\n'));
  const source = { size: bytes.length, read: (at, length) => bytes.subarray(at, at + length) };
  return { queries: timelineQueries(openTrace(source)), holds, end: now };
}

const LOCK = { lanes: [{ kind: 'lock', index: 0 }], lock: 0 };

test('from close by, a lane has each section and each hand-off', () => {
  const { queries, holds, end } = queriesOf([
    [10, 100],
    [20, 50],
    [5, 70],
  ]);
  const { lanes, handoffs } = queries.timeline({ from: 0, to: end, columns: 500, ...LOCK });
  expect(lanes[0].tracks[1]).toEqual({ detail: 'spans', spans: holds });
  expect(handoffs).toEqual([
    { from: 0, released: 110, to: 1, acquired: 130 },
    { from: 1, released: 180, to: 0, acquired: 185 },
  ]);
  expect(queries.users({ lock: 0 })).toEqual([0, 1]);
});

test('from afar, each column says how much of it is held, and every event is counted', () => {
  const length = fc.integer({ min: 2, max: 400 });
  const sections = fc.array(fc.tuple(length, length), {
    minLength: 200,
    maxLength: 1500,
    size: 'max',
  });
  fc.assert(
    fc.property(sections, fc.integer({ min: 1, max: 120 }), (sections, columns) => {
      const { queries, holds, end } = queriesOf(sections);
      const viewport = { from: 0, to: end, columns };
      const { coverage } = queries.timeline({ ...viewport, ...LOCK }).lanes[0].tracks[1];
      const { levels } = coverage.find(({ state }) => state === 'hold');
      const width = end / columns;
      expect(levels).toHaveLength(columns);
      [...levels].forEach((level, column) => {
        const [left, right] = [column * width, (column + 1) * width];
        const held = holds.reduce(
          (sum, { from, to }) => sum + Math.max(Math.min(to, right) - Math.max(from, left), 0),
          0,
        );
        expect(Math.abs(level - (9 * held) / width)).toBeLessThanOrEqual(1);
      });
      expect(queries.density(viewport).reduce((a, b) => a + b)).toBe(3 * sections.length);
    }),
    { seed: 1, numRuns: 25 },
  );
});
