/** The pending bit: one waiter stands at the word itself, ahead of the queue. */
import { seatWaiter } from '../line';
import { addCardBand } from '../pills';
import { addAside } from '../remarks';
import { GUTTER, type Layer } from '../scene';

export const pending: Layer = {
  appears: (lock, { kinds }) => lock.pending !== undefined && kinds.includes('pending'),
  speaks: ({ lock }) => typeof lock.pending?.thread === 'number',
  spotlight: (lock) => [lock.pending?.thread],

  draw(draft) {
    const thread = draft.lock.pending?.thread ?? null;
    const { cardWidth } = draft.cast;
    const y = addCardBand(draft, 'pending', 'Pending bit', thread === null ? 'clear' : 'set');
    if (thread === null) return addAside(draft, 'no-pending', { x: GUTTER, y }, 'nobody has it');
    seatWaiter(draft, 'pending', thread, { x: GUTTER + cardWidth / 2, y }, 'pending');
    const at = { x: GUTTER + cardWidth + 14, y: y - (draft.narrow ? 7 : 0) };
    addAside(draft, 'pending-words', at, 'is next, ahead of the queue, and needs no node');
  },
};
