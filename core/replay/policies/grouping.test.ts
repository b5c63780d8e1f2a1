import { expect, test } from 'vitest';
import { traceOf } from '../../../test/support/traces';
import { checkTrace } from '../check';

/**
 * `cna` stands in for a program's rwlock. Thread 2 gets its turn before the readers have left, and at
 * its release sets 3 aside in favour of 4.
 */
function rulesBrokenWith(sockets) {
  const steps = [
    [1, 'request'],
    [1, 'enqueue'],
    [1, 'acquire', { seq: 1 }],
    ...[2, 3, 4].flatMap((tid) => [
      [tid, 'request'],
      [tid, 'enqueue', { after: tid - 1 }],
    ]),
    [1, 'release', { seq: 1 }],
    [2, 'head', { by: 1 }],
    [2, 'turn'],
    [2, 'acquire', { seq: 2, outside: true }],
    [2, 'release', { seq: 2 }],
    [3, 'defer', { by: 2 }],
    [4, 'head', { by: 2 }],
  ];
  const events = steps.map(([tid, ev, more], i) => ({
    t: 1e4 * i,
    tid,
    ev,
    lock: 'L',
    lockKind: 'cna',
    socket: sockets[(more?.by ?? tid) - 1],
    ...more,
  }));
  return checkTrace(traceOf(events)).violations.map(({ rule }) => rule);
}

test('a turn moves the lock to its socket, as an acquisition does', () => {
  expect(rulesBrokenWith([0, 1, 0, 1])).toEqual([]);
  expect(rulesBrokenWith([0, 1, 1, 1])).toEqual(['policy']);
});
