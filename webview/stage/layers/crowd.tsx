/** Waiters with no place in a queue. They stand in a pen, in no order. */
import { plural } from '../../../core/units';
import { cardKey, seat, seatAll } from '../cards';
import { CARD_HEIGHT, MARGIN, type Draft, type Layer, type Point } from '../scene';
import { Arrow } from '../signs';
import { hasStructure } from '../structure';
import { textWidth } from '../text';

const PAD = 10;

function addPen(draft: Draft, x: number, width: number, height: number, label: string): void {
  const overhang = Math.max(x + textWidth(label, 11) - draft.width + 4, 0);
  // A thief leaves over the top.
  const side = draft.frame.event?.ev === 'steal' ? 1 : -1;
  draft.figures.push({
    key: 'crowd',
    x,
    y: draft.row.y,
    width,
    depth: 'ground',
    body: (pose) => [
      <rect class="pen" y={-height / 2} width={pose.width} height={height} rx={14} />,
      <text class="aside start" x={4 - overhang} y={side * (height / 2 + 10)}>
        {label}
      </text>,
    ],
  });
}

function labelBeside({ lock }: Draft): string {
  if (lock.ranking) return `not in the ${lock.ranking.structure.replace('-', ' ')}`;
  return hasStructure(lock) ? 'arriving' : 'not in the queue';
}

function drawBesideQueue(draft: Draft, threads: readonly number[]): void {
  const { row, cast } = draft;
  const pitch = cast.cardWidth + PAD;
  const fitting = Math.floor((draft.width - MARGIN - row.x - PAD) / pitch);
  const count = Math.min(Math.max(fitting, 1), threads.length);
  const places = Array.from({ length: count }, (_, i) => ({
    x: row.x + PAD + cast.cardWidth / 2 + i * pitch,
    y: row.y,
  }));
  addPen(draft, row.x, count * pitch + PAD, CARD_HEIGHT + 2 * PAD, labelBeside(draft));
  seatAll(draft, threads, places, 'waiting');
}

function drawAlone(draft: Draft, threads: readonly number[]): void {
  const { row, cast, lock } = draft;
  const left = row.x + 46;
  const pitch = cast.cardWidth + 14;
  const columns = Math.max(Math.floor((draft.width - MARGIN - left - PAD) / pitch - 0.5), 1);
  const count = Math.max(Math.min(cast.members.length, 2 * columns), 2);
  const places = Array.from({ length: count }, (_, i): Point => ({
    x: left + PAD + cast.cardWidth / 2 + (i * pitch) / 2,
    y: row.y + (i % 2 ? 26 : -26),
  }));
  const how = lock.waits === 'spinning' ? ', racing for the word' : ', in no known order';
  const label =
    threads.length === 0
      ? 'nobody waits'
      : plural(threads.length, 'waiter') + (threads.length > 1 ? how : '');
  const width = ((count - 1) * pitch) / 2 + cast.cardWidth + 2 * PAD;
  addPen(draft, left, width, 2 * CARD_HEIGHT + 30, label);
  if (threads.length > 0 && draft.frame.event?.ev !== 'swap-failed') {
    const body = <Arrow from={{ x: 42, y: 0 }} to={{ x: 4, y: 0 }} />;
    draft.figures.push({ key: 'crowd:arrow', ...row, depth: 'line', body });
  }
  if (cast.members.length > count) return seatAll(draft, threads, places, 'waiting');
  // Each has a place of its own, so that nobody seems to move up.
  cast.members.forEach(({ thread }, i) => {
    if (threads.includes(thread)) seat(draft, thread, places[i], 'waiting');
  });
}

export const crowd: Layer = {
  appears: () => true,

  draw(draft) {
    const threads = draft.lock.crowd
      .map(({ thread }) => thread)
      .filter((thread) => !draft.seats.has(thread) && !draft.wings.has(cardKey(thread)));
    if (draft.lock.queue === null && !hasStructure(draft.lock)) drawAlone(draft, threads);
    else if (threads.length > 0) drawBesideQueue(draft, threads);
  },
};
