/** The lock's other users: they neither hold it nor wait for it. */
import { cardKey, seat, seatAll } from '../cards';
import { CARD_HEIGHT, GUTTER, type Layer } from '../scene';
import { addBand, addTitle, placesInBand } from '../signs';

const HEIGHT = 62;

export const bench: Layer = {
  appears: () => true,

  draw(draft) {
    const { members, cardWidth } = draft.cast;
    const pitch = cardWidth + 12;
    const y = addBand(draft, 'bench', HEIGHT) + HEIGHT / 2;
    if (draft.lock.waitsOnly) addTitle(draft, y, 'Not waiting', 'any may hold it');
    else addTitle(draft, y, 'Elsewhere', 'not queued or holding');
    const count = Math.min(placesInBand(draft, pitch), members.length);
    const places = Array.from({ length: count }, (_, i) => ({
      x: GUTTER + cardWidth / 2 + i * pitch,
      y,
    }));
    const isFree = (thread: number): boolean =>
      !draft.seats.has(thread) && !draft.wings.has(cardKey(thread));
    const threads = members.map(({ thread }) => thread);
    if (threads.length > count || !threads.every((thread) => draft.threads.has(thread))) {
      seatAll(draft, threads.filter(isFree), places, 'outside');
      return;
    }
    const box = { x: -cardWidth / 2, y: -CARD_HEIGHT / 2, width: cardWidth, height: CARD_HEIGHT };
    threads.forEach((thread, i) => {
      const body = <rect class="home" {...box} rx={9} />;
      draft.figures.push({ key: `home:${thread}`, ...places[i], depth: 'ground', body });
      if (isFree(thread)) seat(draft, thread, places[i], 'outside');
    });
  },
};
