/** The lock itself: its word, and whoever is inside. */
import { placeName } from '../../places';
import { seat, seatAll } from '../cards';
import { Name } from '../name';
import { CARD_HEIGHT, GUTTER, MARGIN, nameOf, type Draft, type Layer } from '../scene';
import { Sign } from '../signs';
import { fitText } from '../text';

const ROW = 80;
const ABOVE = 56;
const BELOW = 56;
const READERS_SHOWN = 3;
const SHACKLES = {
  closed: 'M-3.5 0v-3a3.5 3.5 0 0 1 7 0v3',
  open: 'M-3.5 0v-5a3.5 3.5 0 0 1 7 0',
};

function caption(draft: Draft): string {
  if (draft.lock.waitsOnly) return 'holder unknown';
  const { holder, readers, combining } = draft.lock;
  const keeper = combining?.combiner ?? null;
  if (!holder && keeper !== null) return `kept by ${nameOf(draft, keeper)}`;
  const { event } = draft.frame;
  if (!holder && (event?.ev === 'defer' || event?.ev === 'splice')) {
    return `${nameOf(draft, event.by)} hands over`;
  }
  if (!holder) return readers.length > 0 ? 'shared' : '';
  // In an inner lock's batch, that lock's combiner has taken the section over.
  const inner = draft.frame.threads.find(
    ({ thread, runsOn }) =>
      runsOn.owner === holder.thread && thread !== holder.thread && thread !== holder.by,
  );
  if (inner) return `now run by ${inner.name}`;
  if (holder.by !== holder.thread) return `run by ${nameOf(draft, holder.by)}`;
  return holder.site?.file ? `at ${placeName(holder.site)}` : 'holder';
}

/** What keeps the holder, if it is itself waiting. */
function hindrance({ lock, threads }: Draft): string {
  const awaited = threads.get(lock.holder?.thread ?? -1)?.waitsFor;
  return awaited ? `waits for ${awaited.name}` : '';
}

export const lockWord: Layer = {
  appears: () => true,
  spotlight: ({ holder }) => [holder?.thread, holder?.by],
  legend: ({ waitsOnly }) => (waitsOnly ? [] : [{ sign: <Sign name="holding" />, label: 'holds' }]),

  draw(draft) {
    const { holder, readers, word, waitsOnly } = draft.lock;
    const { cardWidth } = draft.cast;
    const inside = Math.min(Math.max(readers.length + (holder ? 1 : 0), 1), READERS_SHOWN);
    const pitch = cardWidth + 10;
    const width = Math.max(GUTTER - MARGIN - 18, inside * pitch + 10);
    const places = Array.from({ length: inside }, (_, i) => ({
      x: MARGIN + width / 2 + (i - (inside - 1) / 2) * pitch,
      y: ROW,
    }));
    const [state, ...flags] = word.split(' · ');
    const taken = holder !== null || readers.length > 0 || state === 'locked';
    const delegated = holder !== null && holder.by !== holder.thread;
    const stuck = hindrance(draft);
    const footnote = fitText(stuck || flags.join(' · '), 11, width + 2 * MARGIN);
    const under = fitText(caption(draft), 11, width - 4);

    draft.figures.push({
      key: 'lock',
      x: MARGIN,
      y: ROW,
      width,
      depth: 'ground',
      data: { testid: 'lock-word', word },
      body: (pose) => (
        <g class={taken ? 'lock taken' : 'lock'}>
          <rect class="case" y={-ABOVE} width={pose.width} height={ABOVE + BELOW - 8} rx={12} />
          <g
            class="padlock"
            visibility={waitsOnly && 'hidden'}
            transform={`translate(19 ${16 - ABOVE})`}
          >
            <path d={taken ? SHACKLES.closed : SHACKLES.open} />
            <rect x={-6} y={-1} width={12} height={9} rx={2} />
          </g>
          <Name
            class="word"
            x={waitsOnly ? 14 : 32}
            y={17 - ABOVE}
            text={state}
            size={13}
            width={width - 35}
          />
          <rect
            class="vacancy"
            x={(pose.width - cardWidth) / 2}
            y={-CARD_HEIGHT / 2}
            width={cardWidth}
            height={CARD_HEIGHT}
            rx={9}
            visibility={inside > 1 || waitsOnly ? 'hidden' : undefined}
          />
          {waitsOnly && (
            <text class="unknown" x={pose.width / 2}>
              ?
            </text>
          )}
          <text class={delegated ? 'aside role' : 'aside'} x={pose.width / 2} y={35}>
            {under}
          </text>
          <text class={stuck ? 'aside danger' : 'aside'} x={pose.width / 2} y={BELOW + 3}>
            {footnote}
          </text>
        </g>
      ),
    });
    if (holder) seat(draft, holder.thread, places[0], 'holding', { arc: delegated ? 52 : 0 });
    const reading = [...new Set(readers.map(({ thread }) => thread))];
    const left = holder ? places.slice(1) : places;
    seatAll(
      draft,
      reading.filter((thread) => thread !== holder?.thread),
      left,
      'reading',
    );
    draft.row = { x: MARGIN + width, y: ROW };
    draft.height = ROW + BELOW + (draft.lock.shuffling ? 28 : 18);
  },
};
