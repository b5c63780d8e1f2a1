/** The rule by which a shuffler picks waiters, and on each card the value that it compares. */
import type { LockView } from '../../../core/protocol';
import { formatUsage } from '../../../core/units';
import { addStrip } from '../remarks';
import { nameOf, type Draft, type Layer } from '../scene';

const RULES = new Map([
  ['numa', "NUMA: moves up waiters on the shuffler's socket"],
  ['priority', 'priority: moves up waiters above 0, and no lower than the shuffler'],
  ['usage', 'least usage: moves up waiters with no more lock time than the shuffler'],
]);

function valueOf({ shuffling }: LockView, value: number): string {
  return shuffling?.policy === 'usage' ? formatUsage(value * 1000) : `priority ${value}`;
}

function shufflersValue(draft: Draft): string {
  const { lock } = draft;
  const waiter = lock.queue?.find(({ thread }) => thread === lock.shuffling?.shuffler);
  if (!waiter) return '';
  const name = nameOf(draft, waiter.thread);
  if (waiter.policyValue !== undefined) return ` (${name}: ${valueOf(lock, waiter.policyValue)})`;
  const socket = draft.threads.get(waiter.thread)?.socket ?? null;
  return lock.shuffling?.policy === 'numa' && socket !== null ? ` (${name}: socket ${socket})` : '';
}

export const policy: Layer = {
  appears: (lock) => lock.shuffling?.policy !== undefined,
  folds: { title: 'Policy', rank: 1 },
  marks: (lock) =>
    (lock.queue ?? []).flatMap(({ thread, policyValue }) =>
      policyValue === undefined ? [] : { thread, note: valueOf(lock, policyValue) },
    ),

  draw(draft) {
    const rule = RULES.get(draft.lock.shuffling?.policy ?? '') ?? "the program's own function";
    addStrip(draft, 'policy', 'Policy', rule + shufflersValue(draft));
  },
};
