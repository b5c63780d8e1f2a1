/** A variable that no lock guards: its value, and under it what each thread has read of it. */
import type { VariableView } from '../../../core/protocol';
import { plural } from '../../../core/units';
import { pile, seat } from '../cards';
import { pick } from '../fold';
import { Name } from '../name';
import { CARD_HEIGHT, MARGIN, type Draft, type Layer, type Point } from '../scene';
import { addBand, Arrow } from '../signs';

const HEIGHT = 236;
const CELL = { width: 132, height: 70, y: 44 };
const COPY = { height: 34, y: 150 };
const WIDEST_PITCH = 190;

function addCell(draft: Draft, { value, lostUpdates }: VariableView, at: Point): void {
  const { width, height } = CELL;
  draft.figures.push({
    key: 'cell',
    ...at,
    depth: 'ground',
    data: { testid: 'variable', name: draft.lock.name, value: value ?? '' },
    body: (
      <g class="tile variable touched">
        <rect class="case" x={-width / 2} y={-height / 2} width={width} height={height} rx={12} />
        <Name class="owner" y={-21} text={draft.lock.name} size={12} width={width - 12} />
        <Name class="figure" y={10} text={String(value ?? '?')} size={30} width={width - 12} />
        {lostUpdates > 0 && (
          <text class="remark danger" y={height / 2 + 13} data-testid="lost">
            {plural(lostUpdates, 'update')} lost
          </text>
        )}
      </g>
    ),
  });
}

function addCopy(draft: Draft, { copies, value }: VariableView, thread: number, at: Point): void {
  const { cardWidth: width } = draft.cast;
  const { event } = draft.frame;
  const writes = event?.ev === 'store' && event.thread === thread;
  const copy = writes ? { value, stale: false } : copies.find((one) => one.thread === thread);
  const isStale = copy?.stale && !draft.cast.look.veiled;
  draft.figures.push({
    key: `copy:${thread}`,
    ...at,
    data: { testid: 'copy', value: copy?.value ?? '' },
    body: (
      <g class={`copy ${copy ? 'filled' : ''} ${isStale ? 'stale' : ''}`}>
        <rect x={-width / 2} y={-COPY.height / 2} width={width} height={COPY.height} rx={5} />
        {copy && <Name class="figure" text={String(copy.value)} size={20} width={width - 8} />}
      </g>
    ),
  });
}

/** The latest read or write, between a thread's copy and the nearer side of the cell. */
function addAccess(draft: Draft, cell: Point, copy: Point): void {
  const { event } = draft.frame;
  if (event?.lock?.lock !== draft.lock.lock) return;
  const side = Math.sign(copy.x - cell.x) || 1;
  const [near, far] = [
    { x: cell.x + side * (CELL.width / 2 + 3), y: cell.y },
    { x: copy.x, y: copy.y - COPY.height / 2 - 3 },
  ];
  const bend = {
    x: cell.x + side * Math.max(Math.abs(far.x - cell.x), CELL.width / 2 + 26),
    y: near.y,
  };
  const via = [bend, { x: far.x + (bend.x - far.x) / 2, y: far.y - 40 }] as const;
  const reads = event.ev === 'load';
  const body = [
    reads ? (
      <Arrow from={near} via={via} to={far} tone="trail" />
    ) : (
      <Arrow from={far} via={[via[1], via[0]]} to={near} tone="trail" />
    ),
    <text class={`remark ${side > 0 ? 'start' : 'end'}`} x={near.x + side * 6} y={near.y - 14}>
      {reads ? 'read' : 'write'}
    </text>,
  ];
  draft.figures.push({ key: `access:${event.thread}:${event.ev}`, x: 0, y: 0, depth: 'tag', body });
}

export const memory: Layer = {
  appears: (lock) => lock.object?.type === 'variable',
  needsNoLock: true,

  draw(draft) {
    const { lock, cast, frame, left } = draft;
    if (lock.object?.type !== 'variable') return;
    const view = lock.object;
    const top = addBand(draft, 'memory', HEIGHT, false);
    const room = draft.width - MARGIN - left;
    const cell = { x: left + room / 2, y: top + CELL.y };
    addCell(draft, view, cell);

    const threads = cast.members.map(({ thread }) => thread);
    const count = Math.min(Math.floor(room / (cast.cardWidth + 10)), threads.length);
    const pitch = Math.min(room / count, WIDEST_PITCH + cast.cardWidth);
    const place = (i: number): Point => ({
      x: cell.x + (i - (count - 1) / 2) * pitch,
      y: top + COPY.y,
    });
    const under = ({ x, y }: Point): Point => ({
      x,
      y: y + COPY.height / 2 + 12 + CARD_HEIGHT / 2,
    });
    const known = threads.filter((thread) => draft.threads.has(thread));
    const shown = pick(known, threads.length > count ? count - 1 : count, draft.spotlight);
    shown.forEach((thread, i) => {
      addCopy(draft, view, thread, place(i));
      seat(draft, thread, under(place(i)), 'working');
      if (frame.event?.thread === thread) addAccess(draft, cell, place(i));
    });
    const rest = threads.filter((thread) => !shown.includes(thread));
    if (rest.length > 0) pile(draft, 'pile:memory', rest, under(place(shown.length)));
  },
};
