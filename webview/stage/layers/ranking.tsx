/** Jobs in the order of their threads' lock usage: a heap, or a skip list with its towers. */
import type { RankingView } from '../../../core/protocol';
import { formatCount, formatUsage } from '../../../core/units';
import { cardKey } from '../cards';
import { addLine, seatWaiter } from '../line';
import { CARD_HEIGHT, GUTTER, MARGIN, type Draft, type Layer, type Point } from '../scene';
import { addBand, addTitle, Arrow } from '../signs';

const HEIGHT = 118;
const STEP = 27;
const TOWER = 56;

/** The trace gives the jobs' order and not their cells, so the tree is filled in that order. */
function drawHeap(draft: Draft, { ranked }: RankingView, top: number): void {
  const { cardWidth } = draft.cast;
  const room = draft.width - MARGIN - GUTTER;
  const levels = room >= 7 * (cardWidth + 3) ? 3 : 2;
  const cells = 2 ** levels - 1;
  const pitch = Math.min(room / cells, cardWidth + 16);
  const place = (cell: number): Point => {
    const level = Math.floor(Math.log2(cell + 1));
    const column = (2 * (cell + 1 - 2 ** level) + 1) * 2 ** (levels - level - 1) - 1;
    return { x: GUTTER + cardWidth / 2 + column * pitch, y: top + 33 + level * STEP };
  };
  const deeper = ranked.slice(cells);
  const more = deeper.length > 0 ? `+${formatCount(deeper.length)} further down` : '';
  addTitle(draft, top + 54, 'Heap', more, 'least usage on top', 'drawn in sorted order');
  for (const { thread } of deeper) draft.wings.set(cardKey(thread), place(cells - 1));
  for (let cell = 0; cell < cells; cell++) {
    const at = place(cell);
    const job = ranked.at(cell);
    const box = { x: -cardWidth / 2, y: -CARD_HEIGHT / 2, width: cardWidth, height: CARD_HEIGHT };
    const parent = place(Math.max((cell - 1) >> 1, 0));
    const side = Math.sign(parent.x - at.x);
    const reach = parent.x - at.x - (side * cardWidth) / 2;
    const edge = `M0 ${box.y}q0 -14 ${side * 14} -14H${reach}`;
    const body = [
      <rect class="home" {...box} rx={9} />,
      cell > 0 && <path class={job ? 'branch' : 'home'} d={edge} />,
    ];
    draft.figures.push({ key: `cell:${cell}`, ...at, depth: 'ground', body });
    if (job) seatWaiter(draft, 'heap-node', job.thread, at, formatUsage(job.usageNs));
  }
}

function drawSkipList(draft: Draft, { ranked }: RankingView, top: number): void {
  const y = top + HEIGHT - 30;
  addTitle(draft, top + 54, 'Skip list', 'least usage first', 'high links skip ahead');
  const stops = addLine(draft, {
    name: 'skip-node',
    threads: ranked.map(({ thread }) => thread),
    y,
    left: GUTTER + 20,
    put: (thread, at, i) =>
      seatWaiter(draft, 'skip-node', thread, at, formatUsage(ranked[i].usageNs)),
  });
  // A pile is as high as the highest tower in it.
  const towers = stops.map((stop, i) => ({
    ...stop,
    levels: ranked
      .slice(stop.index, stops.at(i + 1)?.index)
      .reduce((most, { levels }) => Math.max(most, levels ?? 1), 1),
  }));
  const highest = Math.max(...towers.map(({ levels }) => levels), 4);
  const storey = TOWER / highest;
  const base = y - CARD_HEIGHT / 2 - 3;
  const all = [{ key: 'start', x: GUTTER + 4, levels: highest }, ...towers];
  all.forEach(({ key, x, levels }, i) => {
    const storeys = Array.from({ length: levels }, (_, level) => {
      const next = all.slice(i + 1).find((tower) => tower.levels > level);
      const middle = -(level + 0.5) * storey;
      return [
        <rect
          class="storey"
          x={-8}
          y={middle - storey / 2 + 1}
          width={16}
          height={storey - 2}
          rx={2}
        />,
        next && <Arrow from={{ x: 8, y: middle }} to={{ x: next.x - x - 9, y: middle }} />,
      ];
    });
    const data = { testid: i === 0 ? 'first-tower' : 'tower', levels };
    draft.figures.push({ key: `tower:${key}`, x, y: base, data, body: storeys });
  });
}

export const ranking: Layer = {
  appears: (lock) => lock.ranking !== undefined,
  spotlight: ({ ranking: view }) => [view?.picked],
  marks: ({ ranking: view }) => [
    ...(view?.prepared ?? []).map((thread) => ({ thread, note: 'prepared' })),
    ...(view?.ranked ?? []).map(({ thread, usageNs }) => ({
      thread,
      note: formatUsage(usageNs),
    })),
    ...(typeof view?.picked === 'number' ? [{ thread: view.picked, note: 'picked' }] : []),
  ],

  draw(draft) {
    const view = draft.lock.ranking;
    if (!view) return;
    const top = addBand(draft, 'ranking', HEIGHT);
    (view.structure === 'heap' ? drawHeap : drawSkipList)(draft, view, top);
  },
};
