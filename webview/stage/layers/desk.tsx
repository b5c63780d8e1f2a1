/** Beside the word, the thread that runs everybody's jobs: a combiner that has left its place. */
import { cardKey } from '../cards';
import { seatWaiter } from '../line';
import { BANNER, CARD_HEIGHT, MARGIN, nameOf, type Draft, type Layer, type Point } from '../scene';
import { Arrow, Tag } from '../signs';
import { hasStructure } from '../structure';

const GAP = 46;

/** Seats `thread` beside the word, and moves the row on. */
export function addDesk(draft: Draft, role: string, thread: number | null): Point {
  const { row, cast, lock } = draft;
  const width = cast.cardWidth;
  const at = { x: row.x + (draft.narrow ? 0 : GAP) + width / 2, y: row.y };
  draft.row = { ...row, x: at.x + width / 2 + cast.link };
  draft.figures.push({
    key: 'desk',
    ...at,
    depth: 'ground',
    body: [
      <rect
        class="vacancy"
        x={-width / 2}
        y={-CARD_HEIGHT / 2}
        width={width}
        height={CARD_HEIGHT}
        rx={9}
      />,
      thread === null && (
        <text class="aside" y={36}>
          no {role}
        </text>
      ),
    ],
  });
  if (thread === null) return at;
  seatWaiter(draft, 'at-desk', thread, at, 'own job');
  const data = { testid: role, name: nameOf(draft, thread) };
  const body = <Tag text={role} tone="role" />;
  draft.figures.push({ key: role, x: at.x, y: at.y + 36, depth: 'tag', data, body });
  if (lock.holder?.by === thread) {
    draft.figures.push({
      key: `runs:${cardKey(thread)}`,
      ...row,
      body: draft.narrow
        ? [
            <Arrow
              from={{ x: 14, y: -CARD_HEIGHT / 2 - 2 }}
              to={{ x: 14, y: BANNER + 3 - row.y }}
              tone="trail"
            />,
            <text class="aside role start" x={21} y={-CARD_HEIGHT / 2 - 16}>
              runs
            </text>,
          ]
        : [
            <Arrow from={{ x: GAP - 3, y: 0 }} to={{ x: 3, y: 0 }} tone="trail" />,
            <text class="aside role" x={GAP / 2} y={-12}>
              runs
            </text>,
          ],
    });
  }
  return at;
}

export const desk: Layer = {
  appears: (lock) => lock.combining !== undefined && hasStructure(lock),

  draw(draft) {
    addDesk(draft, 'combiner', draft.lock.combining?.combiner ?? null);
    const { row, reserved, cast } = draft;
    const pitch = cast.cardWidth + 10;
    // One place stays for those who have yet to post their jobs.
    const room = Math.floor((draft.width - MARGIN - row.x - (draft.narrow ? 0 : 30)) / pitch) - 1;
    reserved.places = Array.from(
      { length: Math.min(reserved.count, Math.max(room, 1)) },
      (_, i) => ({
        x: row.x + cast.cardWidth / 2 + i * pitch,
        y: row.y,
      }),
    );
    draft.row = { ...row, x: row.x + reserved.places.length * pitch + (draft.narrow ? -2 : 6) };
  },
};
