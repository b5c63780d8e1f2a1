/** A newcomer takes the lock, or the gate, past the whole queue. */
import { plural } from '../../../core/units';
import { cardKey } from '../cards';
import { addLeap } from '../remarks';
import { GUTTER, nameOf, type Layer } from '../scene';

export const stealing: Layer = {
  appears: (lock) => lock.queue !== null,

  draw(draft) {
    const { lock, frame, row } = draft;
    if (frame.event?.ev !== 'steal' || frame.event.lock?.lock !== lock.lock) return;
    const { thread } = frame.event;
    // Behind a long queue, the newcomers are one pile.
    const from = draft.seats.get(thread) ?? draft.wings.get(cardKey(thread));
    if (from?.y !== row.y) return;
    const passed = (lock.queue ?? []).filter((waiter) => waiter.thread !== thread).length;
    const whom = passed > 0 ? plural(passed, 'waiter') : 'the queue';
    const word = draft.narrow ? { x: GUTTER, y: 0 } : { x: GUTTER - 44, y: row.y };
    addLeap(
      draft,
      'steal',
      [from, word],
      [
        `steal: ${nameOf(draft, thread)} goes ahead of ${whom}`,
        `${nameOf(draft, thread)} steals the lock`,
        'steal',
      ],
      'danger',
    );
  },
};
