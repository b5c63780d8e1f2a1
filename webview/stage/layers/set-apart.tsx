/** Waiters that are out of the running for now: culled, passed over, or asleep on a futex. */
import { formatCount, formatDuration, plural } from '../../../core/units';
import { seat } from '../cards';
import { addLine } from '../line';
import { addCardBand } from '../pills';
import { addAside, addGauge } from '../remarks';
import { GUTTER, MARGIN, nameOf, type Draft, type Layer } from '../scene';

function lineUp(
  draft: Draft,
  name: string,
  threads: readonly number[],
  y: number,
  none: string,
): void {
  if (threads.length === 0) addAside(draft, `no-${name}`, { x: GUTTER, y }, none);
  addLine(draft, { name, threads, y });
}

export const passive: Layer = {
  appears: (lock) => lock.passive !== undefined,
  speaks: ({ lock, frame }) => !!lock.passive?.threads.length || frame.event?.ev === 'splice',

  draw(draft) {
    if (!draft.lock.passive) return;
    const { threads, turns, limit } = draft.lock.passive;
    const due = limit === null ? [] : [`turn ${formatCount(turns)} of ${formatCount(limit)}`];
    const y = addCardBand(draft, 'passive', 'Passive list', 'the eldest first', ...due);
    if (limit !== null && !draft.narrow) {
      const gauge = { x: MARGIN, y: y + 27, width: 116, filled: turns / limit };
      addGauge(draft, { key: 'passive:turns', ...gauge, tone: 'role' });
    }
    lineUp(draft, 'passive', threads, y, 'nobody is passive');
  },
};

export const passedOver: Layer = {
  appears: (lock) => lock.liveness !== undefined,
  speaks: ({ lock }) => !!lock.liveness?.passedOver.length,
  notes: ['99.9 ms old'],
  marks: ({ liveness }) =>
    (liveness?.passedOver ?? []).map(({ thread, silentNs }) => ({
      thread,
      note: `${formatDuration(silentNs)} old`,
    })),

  draw(draft) {
    if (!draft.lock.liveness) return;
    const { passedOver: all, staleNs } = draft.lock.liveness;
    const limit = staleNs === null ? [] : [`stale after ${formatDuration(staleNs)}`];
    const y = addCardBand(draft, 'liveness', 'Passed over', ...limit, 'they will queue anew');
    const threads = all.map(({ thread }) => thread);
    lineUp(draft, 'passed-over', threads, y, "every waiter's time is fresh");
  },
};

export const sleepers: Layer = {
  appears: (lock) => lock.lingering !== undefined,
  speaks: ({ lock }) => !!lock.lingering?.sleepers.length,
  marks: ({ lingering: view, crowd }) =>
    crowd.map(({ thread }) =>
      view?.sleepers.includes(thread)
        ? { thread, note: 'asleep', sign: 'asleep' as const }
        : { thread, note: 'spins', sign: 'spinning' as const },
    ),

  draw(draft) {
    const y = addCardBand(draft, 'sleepers', 'On the futex', 'asleep in the kernel');
    lineUp(draft, 'sleeper', draft.lock.lingering?.sleepers ?? [], y, 'nobody sleeps');
  },
};

export const lingering: Layer = {
  appears: (lock) => lock.lingering !== undefined,
  spotlight: ({ lingering: view }) => view?.lingering ?? [],
  marks: ({ lingering: view }) =>
    (view?.lingering ?? []).map((thread) => ({ thread, note: 'lingers' })),

  draw(draft) {
    if (!draft.lock.lingering) return;
    const { lingering: threads, totals } = draft.lock.lingering;
    const sums = draft.cast.look.veiled
      ? []
      : [`${plural(totals.spared, 'wake-up')} spared`, `${formatCount(totals.woke)} made`];
    const y = addCardBand(draft, 'lingering', 'Unlocking', ...sums);
    const thread = threads.at(0);
    if (thread === undefined)
      return addAside(draft, 'nobody-lingers', { x: GUTTER, y }, 'no unlock is waiting');
    const { cardWidth } = draft.cast;
    const data = { testid: 'lingerer', name: nameOf(draft, thread) };
    seat(draft, thread, { x: GUTTER + cardWidth / 2, y }, 'working', { data });
    const at = { x: GUTTER + cardWidth + 14, y: y - (draft.narrow ? 7 : 0) };
    addAside(draft, 'lingers', at, 'waits for a taker, before it wakes a sleeper');
  },
};
