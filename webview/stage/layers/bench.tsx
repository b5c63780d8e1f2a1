/** The lock's other users: they neither hold it nor wait for it. */
import { cardKey, seat, seatAll } from '../cards';
import { CARD_HEIGHT, GUTTER, type Draft, type Layer } from '../scene';
import { addBand, addTitle, placesInBand } from '../signs';

const HEIGHT = 62;

function isFree({ seats, wings }: Draft, thread: number): boolean {
  return !seats.has(thread) && !wings.has(cardKey(thread));
}

export const bench: Layer = {
  appears: (lock) => lock.object?.type !== 'variable',
  needsNoLock: true,
  speaks: (draft) => draft.cast.members.some(({ thread }) => isFree(draft, thread)),
  folds: { title: 'Elsewhere', rank: 3 },

  draw(draft) {
    const { members, cardWidth } = draft.cast;
    const pitch = cardWidth + 11;
    const y = addBand(draft, 'bench', draft.narrow ? HEIGHT - 6 : HEIGHT) + HEIGHT / 2;
    if (draft.lock.waitsOnly) addTitle(draft, y, 'Not waiting', 'any may hold it');
    else
      addTitle(
        draft,
        y,
        'Elsewhere',
        draft.lock.object ? 'not waiting here' : 'not waiting or holding',
      );
    const count = Math.min(placesInBand(draft, pitch), members.length);
    const places = Array.from({ length: count }, (_, i) => ({
      x: GUTTER + cardWidth / 2 + i * pitch,
      y,
    }));
    const threads = members.map(({ thread }) => thread);
    if (threads.length > count || !threads.every((thread) => draft.threads.has(thread))) {
      seatAll(
        draft,
        threads.filter((one) => isFree(draft, one)),
        places,
        'outside',
      );
      return;
    }
    const box = { x: -cardWidth / 2, y: -CARD_HEIGHT / 2, width: cardWidth, height: CARD_HEIGHT };
    threads.forEach((thread, i) => {
      const body = <rect class="home" {...box} rx={9} />;
      draft.figures.push({ key: `home:${thread}`, ...places[i], depth: 'ground', body });
      if (isFree(draft, thread)) seat(draft, thread, places[i], 'outside');
    });
  },
};
