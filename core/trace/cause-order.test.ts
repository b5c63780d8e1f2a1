import { expect, test } from 'vitest';
import { traceOf } from '../../test/support/traces';
import { checkTrace } from '../replay/check';

/** Three threads go round an MCS queue that all of them had joined before the trace began. */
function joinedLate() {
  const tidOf = (turn) => 1 + (turn % 3);
  const events = Array.from({ length: 12 }, (_, turn) => {
    const [t, tid] = [1e6 * turn, tidOf(turn)];
    return [
      { t, tid, ev: 'acquire', seq: 20 + turn },
      { t: t + 9e5, tid, ev: 'release', seq: 20 + turn },
      { t: t + 9e5 + 10, tid, ev: 'request' },
      { t: t + 9e5 + 20, tid, ev: 'enqueue', after: tidOf(turn + 2) },
    ];
  });
  const all = events.flat().map((event) => ({ lock: 'L', lockKind: 'mcs', ...event }));
  return [{ ...all[0], trace: { coverage: 'tail' } }, ...all.slice(1)];
}

test('a link to a node from before the trace moves no event, and breaks no rule', () => {
  const events = joinedLate();
  const trace = traceOf(events);
  expect([...trace.time]).toEqual(events.map(({ t }) => t));
  expect(checkTrace(trace).violations).toEqual([]);
});

test('two holders are still found in such a trace', () => {
  const events = joinedLate().filter(({ ev, seq }) => ev !== 'release' || seq !== 25);
  expect(checkTrace(traceOf(events)).violations[0].rule).toBe('mutual-exclusion');
});
