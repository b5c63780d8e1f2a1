/** CC-Synch's queue of jobs, which always ends in an empty node. */
import { Card } from '../cards';
import { addLine, addLinks } from '../line';
import { GUTTER, LINK, nameOf, type Layer } from '../scene';
import { addBand, addTitle } from '../signs';

const HEIGHT = 66;

export const jobs: Layer = {
  appears: (lock) => lock.jobs !== undefined,

  draw(draft) {
    const { lock, cast } = draft;
    const width = cast.cardWidth;
    const y = addBand(draft, 'jobs', HEIGHT) + HEIGHT / 2;
    addTitle(draft, y, 'Job queue', 'a job goes into the', 'empty node at the tail');
    const threads = (lock.queue ?? []).map(({ thread }) => thread);
    const stops = addLine(draft, { name: 'job', threads, y, spare: width + LINK });
    const from = lock.jobs?.emptyNodeFrom ?? null;
    const note = from === null ? 'node' : `from ${nameOf(draft, from)}`;
    draft.figures.push({
      key: 'empty-node',
      x: GUTTER + width / 2 + stops.length * (width + LINK),
      y,
      width,
      data: { testid: 'empty-node' },
      body: <Card width={width} name="empty" note={note} tone="outline" />,
    });
    addLinks(draft, [...stops, { key: 'empty-node' }]);
  },
};
