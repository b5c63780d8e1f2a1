import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SEEDED, Story } from '../../../test/support/traces';
import { Session } from '../../session';

function viewAfter(facts, steps) {
  const story = new Story();
  for (const [thread, ev, more] of steps) story.say(thread, ev, 'it', { ...facts, ...more });
  const { queries } = new Session(story.trace);
  const { mainLock: lock, events } = queries.overview();
  return queries.frame({ position: events, lock }).lock.object;
}

const CONDITION = { lockKind: 'condvar' };
const woken = ({ waiters }) => waiters.map((waiter) => waiter.woken);

test('one signal for two waiters does not say whom it woke, and a second one does', () => {
  const steps = [
    [1, 'wait'],
    [2, 'wait'],
    [3, 'signal', { wakes: 'one' }],
  ];
  const [first, second] = [steps, [...steps, steps[2]]].map((all) => viewAfter(CONDITION, all));
  expect([woken(first), first.pendingSignals]).toEqual([[false, false], 1]);
  expect([woken(second), second.pendingSignals]).toEqual([[true, true], 0]);
  expect(woken(viewAfter(CONDITION, [...steps, [1, 'wait-end', { outcome: 'timeout' }]]))).toEqual([
    true,
  ]);
  expect(woken(viewAfter(CONDITION, [...steps, [1, 'wait-end', { outcome: 'woken' }]]))).toEqual([
    false,
  ]);
});

test('a thing without a kind that is only waited on is taken for a condition', () => {
  expect(viewAfter({}, [[1, 'wait']])).toMatchObject({
    type: 'condition',
    waiters: [{ thread: 0 }],
  });
});

test("a semaphore's count is unknown without its first value, or once posts are seen to be missing", () => {
  const take = [
    [1, 'wait'],
    [1, 'wait-end', { outcome: 'woken' }],
  ];
  const counted = { lockKind: 'semaphore', lockSettings: { value: 1 } };
  expect(viewAfter(counted, take).permits).toBe(0);
  expect(viewAfter(counted, [take[0], [1, 'wait-end', { outcome: 'timeout' }]]).permits).toBe(1);
  expect(viewAfter(counted, [...take, ...take, [2, 'signal']]).permits).toBe(null);
  expect(viewAfter({ lockKind: 'semaphore' }, take).permits).toBe(null);
});

test('a barrier of unknown size has opened when the first thread leaves', () => {
  const view = viewAfter({ lockKind: 'barrier' }, [
    [1, 'wait'],
    [2, 'wait'],
    [2, 'wait-end'],
  ]);
  expect([view.rounds, woken(view)]).toEqual([1, [true]]);
});

test('any events leave a view whose counts make sense', () => {
  const step = fc.tuple(
    fc.integer({ min: 1, max: 4 }),
    fc.constantFrom('wait', 'wait-end', 'signal'),
  );
  const kind = fc.constantFrom('condvar', 'semaphore', 'barrier');
  fc.assert(
    fc.property(kind, fc.array(step, { minLength: 1 }), (lockKind, steps) => {
      const view = viewAfter({ lockKind, lockSettings: { value: 2, parties: 3 } }, steps);
      const asleep = woken(view).filter((one) => !one).length;
      expect(view.permits ?? 0).toBeGreaterThanOrEqual(0);
      expect(view.pendingSignals ?? 0).toBeLessThan(Math.max(asleep, 1));
      if (lockKind === 'barrier') expect(asleep).toBeLessThan(3);
    }),
    SEEDED,
  );
});
