/** A combiner's batch. Each section that it takes on leaves an outline in the queue. */
import type { LockView } from '../../../core/protocol';
import { formatCount, plural } from '../../../core/units';
import { Card, toneOf } from '../cards';
import { remarkOver } from '../remarks';
import { CARD_HEIGHT, nameOf, type Layer } from '../scene';
import { Bracket, Sign, Tag } from '../signs';
import { hasStructure } from '../structure';

const OUTLINES = 4;

function underWay({ holder, combining }: LockView): number[] {
  return holder && holder.by !== holder.thread && holder.by === combining?.combiner
    ? [holder.thread]
    : [];
}

export const combining: Layer = {
  appears: (lock) => lock.combining !== undefined,
  spotlight: ({ combining: view }) => [view?.combiner, view?.served.at(-1)],
  reserves: (lock) => Math.min((lock.combining?.count ?? 0) + underWay(lock).length, OUTLINES),
  notes: ['its section'],
  legend: [{ sign: <Sign name="served" />, label: 'run by the combiner' }],

  draw(draft) {
    const view = draft.lock.combining;
    if (!view || view.combiner === null) return;
    const at = draft.seats.get(view.combiner);
    const name = nameOf(draft, view.combiner);
    const tag = <Tag text="combiner" tone="role" />;
    const data = { testid: 'combiner', name };
    if (at && !hasStructure(draft.lock)) {
      draft.figures.push({ key: 'combiner', x: at.x, y: at.y + 36, depth: 'tag', data, body: tag });
    }

    const { places } = draft.reserved;
    if (places.length === 0) return;
    const width = draft.cast.cardWidth;
    const taken = [...view.served, ...underWay(draft.lock)];
    const total = view.count + underWay(draft.lock).length;
    places.forEach((place, i) => {
      const number = total - places.length + i + 1;
      const thread = taken[taken.length - places.length + i];
      const done = number <= view.count;
      const many = i === 0 && number > 1 && places.length > 1;
      draft.figures.push({
        key: many ? 'served:earlier' : `served:${number}`,
        ...place,
        body: (
          <Card
            width={width}
            name={many ? `+${formatCount(number)}` : nameOf(draft, thread)}
            note={done ? 'served' : 'being run'}
            tone={`outline ${many ? '' : toneOf(draft, thread)}`}
            sign={done ? 'served' : undefined}
          />
        ),
      });
    });

    const limit = view.limit === null ? '' : ` (limit ${formatCount(view.limit)})`;
    const batch = `batch: ${plural(total, 'section')}`;
    const wordings = [`${name}'s ${batch}${limit}`, `${batch}${limit}`, batch];
    const label = remarkOver(draft, wordings, 0).text;
    draft.figures.push({
      key: 'combiner:batch',
      x: places[0].x - width / 2,
      y: places[0].y - CARD_HEIGHT / 2 - (hasStructure(draft.lock) ? 24 : 20),
      width: places[places.length - 1].x - places[0].x + width,
      data: { testid: 'batch', count: total },
      body: (pose) => (
        <Bracket width={pose.width} room={draft.width - pose.x} label={label} side="above" />
      ),
    });
  },
};
