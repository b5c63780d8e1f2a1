/** CC-Synch's queue of jobs, which always ends in an empty node. */
import { Card } from '../cards';
import { addLine, addLinks } from '../line';
import { GUTTER, nameOf, type Layer } from '../scene';
import { addBand, addTitle } from '../signs';
import { SMALLEST, textWidth } from '../text';

const HEIGHT = 66;

export const jobs: Layer = {
  appears: (lock) => lock.jobs !== undefined,

  draw(draft) {
    const { lock, cast } = draft;
    const { cardWidth: width, link } = cast;
    const y = addBand(draft, 'jobs', HEIGHT) + HEIGHT / 2;
    addTitle(draft, y, 'Job queue', 'a job goes into the empty node at the tail');
    const threads = (lock.queue ?? []).map(({ thread }) => thread);
    const stops = addLine(draft, { name: 'job', threads, y, spare: width + link });
    const from = lock.jobs?.emptyNodeFrom ?? null;
    const origin = from === null ? '' : `from ${nameOf(draft, from)}`;
    const note = origin && textWidth(origin, SMALLEST, 400) <= width ? origin : 'node';
    draft.figures.push({
      key: 'empty-node',
      x: GUTTER + width / 2 + stops.length * (width + link),
      y,
      width,
      data: { testid: 'empty-node' },
      body: <Card width={width} name="empty" note={note} tone="outline" />,
    });
    addLinks(draft, [...stops, { key: 'empty-node' }]);
  },
};
