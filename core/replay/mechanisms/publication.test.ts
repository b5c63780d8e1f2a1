import { expect, test } from 'vitest';
import { traceOf } from '../../../test/support/traces';
import { checkTrace } from '../check';

/** Each step is `link N`, or a walk by thread 1 over the records that it lists. */
function rulesBrokenBy(...steps) {
  const events = steps.flatMap((step) =>
    Array.isArray(step)
      ? [
          { ev: 'batch-begin', tid: 1 },
          { ev: 'pass', tid: 1, pass: 1 },
          ...step.map((tid) => ({ ev: 'scan', tid, by: 1, found: 'idle' })),
          { ev: 'batch-end', tid: 1, count: 0, reason: 'end-of-list' },
        ]
      : [{ ev: 'link', tid: Number(step.slice('link '.length)) }],
  );
  const trace = traceOf(events.map((event, t) => ({ t, lock: 'L', ...event })));
  return checkTrace(trace).violations.map(({ rule }) => rule);
}

test('a link may take effect long after its stamp', () => {
  expect(rulesBrokenBy('link 1', 'link 2', 'link 3', [3, 1], [2, 3, 1])).toEqual([]);
  expect(rulesBrokenBy('link 1', 'link 2', 'link 3', [3, 1], 'link 4', [2, 4, 3, 1])).toEqual([]);
});

test('a walk must not miss a record that an earlier walk has seen', () => {
  expect(rulesBrokenBy('link 1', 'link 2', 'link 3', [3, 2, 1], [3, 1])).toEqual([
    'publication-list',
  ]);
});
