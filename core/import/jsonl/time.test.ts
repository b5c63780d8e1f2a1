import { expect, test } from 'vitest';
import { sourceOf } from '../../trace/source';
import { openTrace } from '../open';

function open(times, timeUnit, header = '') {
  const lines = times.map((t) => `{"t":${t},"tid":1,"ev":"yield"}\n`);
  return openTrace(sourceOf(Buffer.from(header + lines.join(''))), { timeUnit });
}

test.each([
  ['s', ['1766000000.001', '1766000000.001201'], '1766000000001000000', 201_000],
  ['s', ['1766000000.123456789', '"1766000000.12345679"'], '1766000000123456789', 1],
  ['s', ['1e-6', '2.5E-3'], '1000', 2_499_000],
  ['ms', ['1766000000001', '1766000000003.25'], '1766000000001000000', 2_250_000],
  ['us', ['-0.5', '7'], '-500', 7500],
  ['ns', ['0.4', '0.6'], '0', 1],
])('times in %s keep every digit: %j', (unit, times, epoch, ns) => {
  for (const trace of [
    open(times, unit),
    open(times, undefined, `{"trace":{"timeUnit":"${unit}"}}\n`),
  ])
    expect([trace.meta.epoch, trace.time.get(1), trace.meta.notes]).toEqual([epoch, ns, []]);
});

test.each([
  [['1766000000.001', '1766000000.0029'], /looks like seconds.*line 1.*--time-unit s\b/],
  [['1766000000.5', '1766000020.25'], /looks like seconds/],
  [['0', '0.000012', '0.3'], /looks like seconds.*line 2/],
  [['1766000000001.5', '1766000000009'], /looks like milliseconds.*--time-unit ms/],
])('times that cannot be nanoseconds are refused: %j', (times, message) => {
  expect(() => open(times)).toThrow(message);
});

test.each([
  [['1.5', '90.25'], /looks like seconds or another unit/],
  [['1766000000', '1766000003'], /looks like seconds since 1970/],
  [['1766000000001', '1766000000004'], /looks like milliseconds since 1970/],
  [['1766000000001000', '1766000000001200'], /looks like microseconds since 1970/],
])('unlikely times get a warning: %j', (times, text) => {
  expect(open(times).meta.notes).toMatchObject([{ level: 'warning', text }].map(matching));
});

const matching = (note) => ({ ...note, text: expect.stringMatching(note.text) });

test('ordinary nanoseconds get none', () => {
  for (const first of [0, 1_766_000_000, 1_766_000_000_000])
    expect(open([first, first + 200, first + 900]).meta.notes).toEqual([]);
});

test('a unit that is unknown, or comes too late, is refused', () => {
  expect(() => open([1], undefined, '{"trace":{"timeUnit":"ticks"}}\n')).toThrow(/one of ns, us/);
  const late = '{"t":1,"tid":1,"ev":"yield"}\n{"trace":{"timeUnit":"s"}}\n';
  expect(() => open([2], undefined, late)).toThrow(/line 2: .* before the first event/);
});
