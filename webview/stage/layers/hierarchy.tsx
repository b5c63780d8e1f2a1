/** A lock or a job queue for each socket, wired to the global lock. */
import type { CohortView, HierarchyView } from '../../../core/protocol';
import { cardKey, socketTone } from '../cards';
import { pick } from '../fold';
import { addLine, addLink, addLinks, seatWaiter } from '../line';
import { Lines } from '../name';
import { addAside, addGauge } from '../remarks';
import { BANNER, CARD_HEIGHT, GUTTER, MARGIN, type Draft, type Layer } from '../scene';
import { addBand, addTitle } from '../signs';

const ROW = 60;
const ROWS_SHOWN = 4;
const PAD = 6;

function addWire(draft: Draft, socket: number, y: number, owns: boolean): void {
  const x = GUTTER - (owns ? 11 : 6);
  const start = draft.narrow ? BANNER - (owns ? 30 : 20) : draft.row.y + (owns ? 36 : 28);
  const way = draft.narrow
    ? `M${GUTTER} ${start}H${x + 4}q-4 0-4 4`
    : `M${GUTTER - 18} ${start}H${x - 4}q4 0 4 4`;
  draft.figures.push({
    key: `wire:${socket}:${owns}`,
    x: 0,
    y: 0,
    depth: 'ground',
    data: { testid: owns ? 'global-owner' : 'global-waiter', socket },
    body: <path class={owns ? 'wire owns' : 'wire'} d={`${way}V${y - 4}q0 4 4 4H${GUTTER}`} />,
  });
}

function addCohort(draft: Draft, cohort: CohortView, owns: boolean, y: number): void {
  const { socket, leader, queue, waitsForGlobal } = cohort;
  const { cardWidth, link } = draft.cast;
  const combines = draft.lock.combining !== undefined;
  const state = owns ? 'has the global lock' : waitsForGlobal ? 'wants the global lock' : '';
  addTitle(
    draft,
    draft.narrow ? { x: GUTTER, y: y - CARD_HEIGHT / 2 - 17 } : y,
    `Socket ${socket}`,
    state,
    combines ? 'combiner, job queue' : 'local lock, queue',
  );
  if (owns || waitsForGlobal) addWire(draft, socket, y, owns);

  const key = `local:${socket}`;
  const width = cardWidth + 2 * PAD;
  const height = CARD_HEIGHT + 2 * PAD;
  const at = { x: GUTTER + width / 2, y };
  draft.figures.push({
    key,
    ...at,
    width,
    depth: 'ground',
    data: { testid: 'local-lock', socket },
    body: (
      <g class={`booth ${owns ? 'taken' : socketTone(socket)}`}>
        <rect x={-width / 2} y={-height / 2} width={width} height={height} rx={12} />
        {leader === null && <text class="aside">{owns ? 'passing' : 'free'}</text>}
      </g>
    ),
  });
  if (leader !== null) seatWaiter(draft, 'leader', leader, at, combines ? 'combines' : 'holds it');
  const threads = queue.filter((thread) => thread !== leader);
  const stops = addLine(draft, {
    name: `cohort-${socket}`,
    threads,
    y,
    left: GUTTER + width + link,
  });
  addLinks(draft, stops);
  if (stops.length > 0) addLink(draft, key, stops[0].key);
}

/** How long the socket has kept the global lock. A combiner's batch says that itself. */
function addTurns(draft: Draft, { owner, turns, limit }: HierarchyView): void {
  const { y } = draft.row;
  const x = draft.row.x + (draft.narrow ? 0 : 18);
  const lines =
    owner === null
      ? ['no socket has', 'the global lock']
      : [`socket ${owner} keeps it:`, `turn ${turns}${limit === null ? '' : ` of ${limit}`}`];
  const body = <Lines class={`aside start ${owner === null ? '' : 'role'}`} lines={lines} />;
  draft.figures.push({ key: 'turns', x, y: y - 16, data: { testid: 'turns' }, body });
  const gauge = { x, y: y + 15, width: 130, filled: turns / (limit ?? Infinity) };
  if (limit !== null) addGauge(draft, { key: 'turns:gauge', ...gauge, tone: 'role' });
  draft.row = { x: x + 146, y };
}

export const hierarchy: Layer = {
  // Readers alone never touch a readers-writer lock's rows.
  appears: (lock, { kinds }) => lock.hierarchy !== undefined && kinds.includes('local-queue'),

  draw(draft) {
    const view = draft.lock.hierarchy;
    if (!view) return;
    if (!draft.narrow) addAside(draft, 'global', { x: MARGIN + 4, y: 13 }, 'the global lock');
    if (!draft.lock.combining) addTurns(draft, view);

    const used = view.cohorts.map(({ socket }) => socket);
    const all = [...new Set([...draft.cast.overview.sockets, ...used])].sort((a, b) => a - b);
    const acting = draft.threads.get(draft.frame.event?.thread ?? -1)?.socket;
    const pitch = draft.narrow ? ROW + 18 : ROW;
    const fitting = Math.floor((draft.room - draft.height - 56) / pitch);
    const sockets = pick(all, Math.max(Math.min(fitting, ROWS_SHOWN), 1), [
      view.owner ?? -1,
      acting ?? -1,
    ]);
    const top = addBand(draft, 'hierarchy', sockets.length * pitch + 8, false) + 4;
    draft.titles.push('Sockets');
    sockets.forEach((socket, i) => {
      const empty = { socket, queue: [], leader: null, waitsForGlobal: false };
      const cohort = view.cohorts.find((one) => one.socket === socket) ?? empty;
      addCohort(draft, cohort, view.owner === socket, top + (i + 1) * pitch - ROW / 2);
    });
    if (sockets.length === all.length) return;

    const at = { x: GUTTER, y: draft.height + 4 };
    const hidden = view.cohorts.filter(({ socket }) => !sockets.includes(socket));
    const waiters = hidden.flatMap(({ queue }) => queue);
    for (const thread of waiters) draft.wings.set(cardKey(thread), at);
    const text = `+${all.length - sockets.length} more sockets, where ${waiters.length} wait`;
    addAside(draft, 'more-sockets', at, text);
  },
};
