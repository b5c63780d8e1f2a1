/** Waiters of other sockets that were set aside: CNA's secondary queue, a TCLock's side queue. */
import { formatCount } from '../../../core/units';
import { addLine, addLinks } from '../line';
import { addAside, addGauge } from '../remarks';
import { CARD_HEIGHT, GUTTER, LINK, MARGIN, type Layer } from '../scene';
import { addBand, addTitle, Arrow } from '../signs';

const HEIGHT = 70;

export const secondary: Layer = {
  appears: (lock, { sockets }) =>
    lock.secondary !== undefined &&
    (!lock.stacks || sockets.length > 1 || lock.secondary.queue.length > 0),

  draw(draft) {
    const { lock, frame, row } = draft;
    if (!lock.secondary) return;
    const { queue: threads, overtaken, limit } = lock.secondary;
    const y = addBand(draft, 'secondary', HEIGHT) + HEIGHT / 2;
    const turns = `overtaken: ${formatCount(overtaken)}${limit === null ? '' : ` of ${limit}`}`;
    const title = lock.stacks ? 'Side queue' : 'Secondary queue';
    addTitle(draft, y - 5, title, 'from other sockets', turns);
    if (limit !== null) {
      const gauge = { x: MARGIN, y: y + 23, width: 116, filled: overtaken / limit };
      addGauge(draft, { key: 'secondary:turns', ...gauge, tone: 'role' });
    }
    if (threads.length === 0)
      addAside(draft, 'none-aside', { x: GUTTER, y }, 'nobody is set aside');
    addLinks(draft, addLine(draft, { name: 'set-aside', threads, y }));

    const at = frame.event?.ev === 'defer' && draft.seats.get(frame.event.thread);
    if (!at) return;
    // It stood first in the queue, or first behind the combiner's batch.
    const before = draft.reserved.places.at(-1) ?? draft.seats.get(lock.combining?.combiner ?? -1);
    const x = before ? before.x + (draft.cast.cardWidth + LINK) / 2 : GUTTER + 6;
    const from = { x, y: row.y + 5 };
    const to = { x: at.x, y: y - CARD_HEIGHT / 2 - 3 };
    const via = [
      { x: from.x, y: to.y + 10 },
      { x: to.x, y: to.y - 40 },
    ] as const;
    const body = <Arrow from={from} via={via} to={to} tone="trail" />;
    draft.figures.push({ key: `defer:${frame.event?.thread}`, x: 0, y: 0, body });
  },
};
