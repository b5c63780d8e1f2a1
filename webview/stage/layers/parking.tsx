/** Who sleeps, who has been woken ahead of its turn, and by whom. */
import { formatCount } from '../../../core/units';
import { addLeap, addStrip } from '../remarks';
import { CARD_HEIGHT, GUTTER, nameOf, type Draft, type Layer, type Point } from '../scene';
import { Arrow, Sign } from '../signs';

/** An arrow under the top row, since a combiner's batch has the room above it. */
function addNudge(draft: Draft, from: Point, to: Point): void {
  const level = to.y === from.y;
  // The lock's own box is in the way of its holder.
  if ((level && to.x < GUTTER) || Math.min(from.y, to.y) < draft.row.y) return;
  const start = { x: from.x, y: from.y + 47 };
  const end = { x: to.x, y: to.y + (level ? 1 : -1) * (CARD_HEIGHT / 2 + 3) };
  const via = [
    { x: start.x, y: start.y + 22 },
    { x: end.x, y: level ? start.y + 22 : Math.min(start.y + 12, end.y - 24) },
  ] as const;
  const body = <Arrow from={start} via={via} to={end} tone="trail" />;
  draft.figures.push({ key: 'wake', x: 0, y: 0, data: { testid: 'wake' }, body });
}

export const parking: Layer = {
  appears: (lock) => lock.parking !== undefined,
  folds: { title: 'Parking', rank: 1 },
  notes: ['woken early'],
  marks: ({ parking: view }) => [
    ...(view?.wokenEarly ?? []).map((thread) => ({
      thread,
      note: 'woken early',
      sign: 'woken' as const,
    })),
    ...(view?.parked ?? []).map((thread) => ({ thread, note: 'parked', sign: 'parked' as const })),
  ],
  legend: [
    { sign: <Sign name="parked" />, label: 'parked' },
    { sign: <Sign name="woken" />, label: 'woken early' },
  ],

  draw(draft) {
    const { lock } = draft;
    if (!lock.parking) return;
    const { parked, parker, totals } = lock.parking;
    const text = [
      parker,
      `${formatCount(parked.length)} parked now`,
      `woken: ${formatCount(totals.earlyWakes)} early, ${formatCount(totals.lateWakes)} when the wait was over`,
    ].join(' · ');
    addStrip(draft, 'parking', 'Parking', text);
  },

  annotate(draft) {
    const { lock, frame, seats, row } = draft;
    if (!lock.parking || frame.event?.ev !== 'wake') return;
    const { by, thread } = frame.event;
    const [from, to] = [seats.get(by), seats.get(thread)];
    if (by === thread || !from || from.y > row.y || !to) return;
    if (lock.combining || to.y > row.y) return addNudge(draft, from, to);
    const when = lock.parking.wokenEarly.includes(thread) ? 'ahead of its turn' : 'for its turn';
    const wakes = `${nameOf(draft, by)} wakes ${nameOf(draft, thread)}`;
    addLeap(draft, 'wake', [from, to], [`${wakes} ${when}`, wakes, 'wake-up']);
  },
};
