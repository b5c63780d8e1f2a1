/** Threads that must stay away from the lock, each over the time that its ban has left. */
import type { BanView } from '../../../core/protocol';
import { formatDuration } from '../../../core/units';
import { cardKey, seat } from '../cards';
import { addLine, standIn } from '../line';
import { addAside, addGauge } from '../remarks';
import { GUTTER, nameOf, type Layer } from '../scene';
import { addBand, addTitle, Sign } from '../signs';

const HEIGHT = 80;

function causeOf({ heldNs }: BanView): string {
  return heldNs === null ? 'banned' : `had ${formatDuration(heldNs)}`;
}

export const bans: Layer = {
  appears: (lock) => lock.bans !== undefined,
  speaks: ({ lock }) => !!lock.bans?.length,
  notes: ['had 10.5 ms'],
  marks: (lock) =>
    (lock.bans ?? []).map((ban) => ({ thread: ban.thread, sign: 'banned', note: causeOf(ban) })),
  legend: [{ sign: <Sign name="banned" />, label: 'banned' }],

  draw(draft) {
    const { lock, frame, cast } = draft;
    const running = lock.bans ?? [];
    const y = addBand(draft, 'bans', HEIGHT) + 31;
    addTitle(draft, y + 8, 'Banned', 'the longer the use, the longer the ban');
    if (running.length === 0) addAside(draft, 'no-bans', { x: GUTTER, y: y + 8 }, 'nobody');
    addLine(draft, {
      name: 'banned',
      threads: running.map(({ thread }) => thread),
      y,
      put(thread, at, index) {
        const { since, until } = running[index];
        const left = until - frame.time;
        const width = cast.cardWidth;
        const gauge = { x: at.x - width / 2, y: y + 28, width, filled: left / (until - since) };
        addGauge(draft, { key: `ban:${thread}`, ...gauge, tone: 'ban' });
        draft.figures.push({
          key: `countdown:${thread}`,
          x: at.x,
          y: y + 40,
          data: { testid: 'countdown', name: nameOf(draft, thread) },
          body: <text class="aside">{formatDuration(left)} left</text>,
        });
        if (draft.seats.has(thread) || draft.wings.has(cardKey(thread))) {
          return standIn(draft, 'banned', thread, at, causeOf(running[index]));
        }
        const waits = lock.crowd.some((waiter) => waiter.thread === thread);
        seat(draft, thread, at, waits ? 'waiting' : 'outside');
        return cardKey(thread);
      },
    });
  },
};
