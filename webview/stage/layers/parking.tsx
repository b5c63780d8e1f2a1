/** Who sleeps, who has been woken ahead of its turn, and by whom. */
import { formatCount } from '../../../core/units';
import { addLeap, addStrip } from '../remarks';
import { nameOf, type Layer } from '../scene';
import { Sign } from '../signs';

export const parking: Layer = {
  appears: (lock) => lock.parking !== undefined,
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
    const { lock, frame, seats, row } = draft;
    if (!lock.parking) return;
    const { parked, parker, totals } = lock.parking;
    const text = [
      parker,
      `${formatCount(parked.length)} parked now`,
      `woken: ${formatCount(totals.earlyWakes)} early, ${formatCount(totals.lateWakes)} when the wait was over`,
    ].join(' · ');
    addStrip(draft, 'parking', 'Parking', text);

    // A combiner's batch has the room above the row.
    if (frame.event?.ev !== 'wake' || lock.combining) return;
    const { by, thread } = frame.event;
    const [from, to] = [seats.get(by), seats.get(thread)];
    if (by === thread || from?.y !== row.y || to?.y !== row.y) return;
    const when = lock.parking.wokenEarly.includes(thread) ? 'ahead of its turn' : 'for its turn';
    const words = `${nameOf(draft, by)} wakes ${nameOf(draft, thread)} ${when}`;
    addLeap(draft, 'wake', [from, to], words);
  },
};
