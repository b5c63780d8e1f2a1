/** Waiters with no place in a queue. They stand in a pen, in no order. */
import { plural } from '../../../core/units';
import { cardKey, seat, seatAll } from '../cards';
import { BANNER, CARD_HEIGHT, MARGIN, type Draft, type Layer, type Point } from '../scene';
import { Arrow } from '../signs';
import { hasStructure } from '../structure';
import { SMALLEST, textWidth } from '../text';

const STAGGER = 26;
const NOBODY = 'nobody waits for the lock';

function padOf({ narrow }: Draft): number {
  return narrow ? 5 : 10;
}

/** `side` is -1 for a label above the pen, and 1 for one below. */
function addPen(
  draft: Draft,
  x: number,
  width: number,
  height: number,
  label: string,
  side: number,
  indent = 4,
): void {
  const overhang = Math.max(x + indent + textWidth(label, SMALLEST, 400) - draft.width + 4, 0);
  draft.figures.push({
    key: 'crowd',
    x,
    y: draft.row.y,
    width,
    depth: 'ground',
    body: (pose) => [
      <rect class="pen" y={-height / 2} width={pose.width} height={height} rx={14} />,
      <text class="aside start" x={indent - overhang} y={side * (height / 2 + 11)}>
        {label}
      </text>,
    ],
  });
}

function labelBeside({ lock, narrow }: Draft): string {
  if (narrow) return 'arriving';
  if (lock.ranking) return `not in the ${lock.ranking.structure.replace('-', ' ')}`;
  return hasStructure(lock) ? 'arriving' : 'not in the queue';
}

function drawBesideQueue(draft: Draft, threads: readonly number[]): void {
  const { row, cast } = draft;
  const pad = padOf(draft);
  const pitch = cast.cardWidth + pad;
  const fitting = Math.floor((draft.width - MARGIN - row.x - pad) / pitch);
  const count = Math.min(Math.max(fitting, 1), threads.length);
  const places = Array.from({ length: count }, (_, i) => ({
    x: row.x + pad + cast.cardWidth / 2 + i * pitch,
    y: row.y,
  }));
  // A thief leaves over the top.
  const side = draft.frame.event?.ev === 'steal' || draft.narrow ? 1 : -1;
  addPen(draft, row.x, count * pitch + pad, CARD_HEIGHT + 2 * pad, labelBeside(draft), side);
  seatAll(draft, threads, places, 'waiting');
}

function labelAlone(draft: Draft, count: number, room: number): string {
  if (count === 0) return NOBODY;
  const how = draft.lock.waits === 'spinning' ? ', racing for the word' : ', in no known order';
  const whole = plural(count, 'waiter') + (count > 1 ? how : '');
  return textWidth(whole, SMALLEST, 400) <= room ? whole : plural(count, 'waiter');
}

function drawAlone(draft: Draft, threads: readonly number[]): void {
  const { cast, lock, narrow } = draft;
  const pad = narrow ? 7 : 10;
  const left = draft.row.x + (narrow ? 0 : 46);
  const room = draft.width - MARGIN - left - 2 * pad - cast.cardWidth;
  const pitch = cast.cardWidth + (narrow ? 9 : 14);
  const wanted = Math.max(cast.members.length, 2);
  // Beside the box, a write to the word finds its way between two rows.
  const isOneRow =
    ((wanted - 1) * pitch <= room || !!draft.frame.company) && (narrow || !lock.race);
  const step = isOneRow ? pitch : pitch / 2;
  const count = Math.max(Math.min(wanted, Math.floor(room / step) + 1), 2);
  const height = CARD_HEIGHT + 2 * pad + (isOneRow ? 4 : 2 * STAGGER);
  // Under a banner, the writes to the word need the room above.
  const isLabelBelow = narrow && !!lock.race;
  if (narrow) {
    draft.row = { x: left, y: BANNER + 24 + height / 2 };
    draft.height = draft.row.y + height / 2 + (isLabelBelow ? 22 : 8);
  }
  const { row } = draft;
  const places = Array.from({ length: count }, (_, i): Point => ({
    x: left + pad + cast.cardWidth / 2 + i * step,
    y: row.y + (isOneRow ? 1 : i % 2 ? STAGGER : -STAGGER),
  }));
  const width = (count - 1) * step + cast.cardWidth + 2 * pad;
  const indent = narrow && !isLabelBelow ? 28 : 4;
  const label = labelAlone(
    draft,
    threads.length,
    draft.frame.company ? width - indent : draft.width - left - indent - 4,
  );
  addPen(draft, left, width, height, label, isLabelBelow ? 1 : -1, indent);
  if (threads.length > 0 && draft.frame.event?.ev !== 'swap-failed') {
    const body = narrow ? (
      <Arrow from={{ x: 16, y: -height / 2 - 2 }} to={{ x: 16, y: BANNER + 3 - row.y }} />
    ) : (
      <Arrow from={{ x: 42, y: 0 }} to={{ x: 4, y: 0 }} />
    );
    draft.figures.push({ key: 'crowd:arrow', ...row, depth: 'line', body });
  }
  // The pen keeps its size, so others may use what is left of the row.
  draft.beside = left + Math.max(width, indent + textWidth(NOBODY, SMALLEST, 400));
  const { members } = cast;
  if (members.length > count || threads.some((one) => !cast.names.has(one)))
    return seatAll(draft, threads, places, 'waiting');
  // Each has a place of its own, so that nobody seems to move up.
  members.forEach(({ thread }, i) => {
    if (threads.includes(thread)) seat(draft, thread, places[i], 'waiting');
  });
}

export const crowd: Layer = {
  appears: () => true,

  draw(draft) {
    const threads = draft.lock.crowd
      .map(({ thread }) => thread)
      .filter((thread) => !draft.lock.lingering?.sleepers.includes(thread))
      .filter((thread) => !draft.seats.has(thread) && !draft.wings.has(cardKey(thread)));
    if (draft.lock.queue === null && !hasStructure(draft.lock)) drawAlone(draft, threads);
    else if (threads.length > 0) drawBesideQueue(draft, threads);
  },
};
