/** Waiters of other sockets that were set aside: CNA's secondary queue, a TCLock's side queue. */
import { formatCount } from '../../../core/units';
import { cardKey } from '../cards';
import { addLine, addLinks } from '../line';
import { addAside, addGauge } from '../remarks';
import { CARD_HEIGHT, GUTTER, MARGIN, type Draft, type Layer } from '../scene';
import { addBand, addTitle, Arrow, Bracket } from '../signs';

const HEIGHT = 70;

/** A bracket under the waiters that are back in the main queue, and the way that they came. */
function addReturn(draft: Draft, returned: readonly number[], y: number): void {
  const places = returned.flatMap(
    (thread) => draft.seats.get(thread) ?? draft.wings.get(cardKey(thread)) ?? [],
  );
  if (draft.frame.event?.ev !== 'splice' || places.length === 0) return;
  const { cardWidth } = draft.cast;
  const x = places[0].x - cardWidth / 2;
  const width = places[places.length - 1].x - places[0].x + cardWidth;
  const top = draft.row.y + 33;
  const [from, to] = [
    { x: width / 2, y: y - top - 12 },
    { x: width / 2, y: 22 },
  ];
  const label = `${formatCount(returned.length)} back in front`;
  draft.figures.push({
    key: 'returned',
    x,
    y: top,
    data: { testid: 'returned', count: returned.length },
    body: [
      <Bracket width={width} room={draft.width - x} label={label} side="below" />,
      !draft.narrow && <Arrow from={from} to={to} tone="trail" />,
    ],
  });
}

export const secondary: Layer = {
  appears: (lock, { kinds }) => lock.secondary !== undefined && kinds.includes('defer'),
  speaks: ({ lock, frame }) => !!lock.secondary?.queue.length || frame.event?.ev === 'splice',

  draw(draft) {
    const { lock, frame, row } = draft;
    if (!lock.secondary) return;
    const { queue: threads, overtaken, returned, limit } = lock.secondary;
    const y =
      addBand(draft, 'secondary', draft.narrow ? HEIGHT - 10 : HEIGHT) +
      HEIGHT / 2 -
      (draft.narrow ? 4 : 0);
    const turns = `overtaken: ${formatCount(overtaken)}${limit === null ? '' : ` of ${limit}`}`;
    const title = lock.stacks ? 'Side queue' : 'Secondary queue';
    addTitle(draft, y - 5, title, turns, 'from other sockets');
    if (limit !== null && !draft.narrow) {
      const gauge = { x: MARGIN, y: y + 23, width: 116, filled: overtaken / limit };
      addGauge(draft, { key: 'secondary:turns', ...gauge, tone: 'role' });
    }
    if (threads.length === 0)
      addAside(draft, 'none-aside', { x: GUTTER, y }, 'nobody is set aside');
    addLinks(draft, addLine(draft, { name: 'set-aside', threads, y }));
    addReturn(draft, returned, y);

    const at = frame.event?.ev === 'defer' && draft.seats.get(frame.event.thread);
    if (!at) return;
    // It stood first in the queue, or first behind the combiner's batch.
    const before = draft.reserved.places.at(-1) ?? draft.seats.get(lock.combining?.combiner ?? -1);
    const x = before ? before.x + (draft.cast.cardWidth + draft.cast.link) / 2 : GUTTER + 6;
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
