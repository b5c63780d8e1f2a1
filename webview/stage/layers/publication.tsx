/** Flat combining's list of records: the combiner's walk, and how idle records age and drop out. */
import type { PublicationView } from '../../../core/protocol';
import { formatCount } from '../../../core/units';
import { addLine, addLinks, seatWaiter, standIn, type Stop } from '../line';
import { addAside, addGauge } from '../remarks';
import { GUTTER, nameOf, type Draft, type Layer } from '../scene';
import { addBand, addTitle, Sign } from '../signs';

const HEIGHT = 106;
const NAMED = 6;

function addWalk(draft: Draft, view: PublicationView, stops: readonly Stop[]): void {
  const index = view.records.findIndex(({ thread }) => thread === view.cursor);
  const stop = stops.findLast((one) => one.index <= index);
  if (!stop) return;
  draft.figures.push({
    key: 'walk',
    x: stop.x,
    y: stop.y - 33,
    depth: 'tag',
    data: { testid: 'walk' },
    body: ({ x }) => [<path class="scan-line" d={`M${GUTTER - x} 0H0`} />, <Sign name="scan" />],
  });
}

function addUnlinked(draft: Draft, { evicted }: PublicationView, y: number): void {
  if (evicted.length === 0) return;
  const names = evicted.toReversed().map((thread) => nameOf(draft, thread));
  const text = `unlinked for idleness: ${names.slice(0, NAMED).join(', ')}${names.length > NAMED ? ', …' : ''}`;
  const tone = draft.frame.event?.ev === 'evict' ? 'danger' : '';
  addAside(draft, 'unlinked', { x: GUTTER, y }, text, tone);
}

export const publication: Layer = {
  appears: (lock) => lock.publication !== undefined,
  spotlight: ({ publication: view }) => [view?.cursor],
  legend: [
    { sign: <Sign name="scan" />, label: 'scanned up to here' },
    {
      sign: <rect class="quantity age" x={-8} y={-3} width={16} height={6} rx={3} />,
      label: 'age',
    },
  ],

  draw(draft) {
    const view = draft.lock.publication;
    if (!view) return;
    const { records, maxAge, pass } = view;
    const width = draft.cast.cardWidth - 12;
    const y = addBand(draft, 'publication', HEIGHT) + 46;
    const rule = maxAge === null ? [] : [`unlinked past age ${formatCount(maxAge)}`];
    addTitle(draft, y, 'Publication list', `pass ${formatCount(pass)}`, ...rule);
    const stops = addLine(draft, {
      name: 'record',
      threads: records.map(({ thread }) => thread),
      y,
      put(thread, at, index) {
        const { hasJob, age } = records[index];
        if (hasJob) return seatWaiter(draft, 'record', thread, at, 'its job');
        if (draft.lock.holder?.thread === thread) {
          return standIn(draft, 'record', thread, at, 'being run');
        }
        if (maxAge !== null) {
          const gauge = { x: at.x - width / 2, y: y + 29, width, filled: age / (maxAge + 1) };
          addGauge(draft, { key: `age:${thread}`, ...gauge, tone: 'age' });
        }
        return standIn(
          draft,
          'record',
          thread,
          at,
          draft.narrow || age > 9 ? `age ${age}` : `idle, age ${age}`,
        );
      },
    });
    addLinks(draft, stops);
    addWalk(draft, view, stops);
    addUnlinked(draft, view, y + 47);
  },
};
