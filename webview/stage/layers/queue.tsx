/** The waiters in their order, head first, and those that have yet to link. */
import type { WaiterView } from '../../../core/protocol';
import { cardKey, pile, seat } from '../cards';
import { fold } from '../fold';
import { addLink } from '../line';
import {
  BANNER,
  CARD_HEIGHT,
  GUTTER,
  LINK,
  MARGIN,
  nameOf,
  type Draft,
  type Layer,
  type Point,
} from '../scene';
import { Arrow } from '../signs';
import { hasStructure } from '../structure';

/** The room for the words "head" and "tail". */
const HEAD = 46;
const TAIL = 50;
const LEAP = 50;
/** With more places than this, the crowd gets a second one. */
const ROOMY = 9;

/** How wide the row must be, from the lock on, to hold this many cards. */
export function queueWidth(cardWidth: number, cards: number): number {
  return HEAD + cards * (cardWidth + LINK) - LINK + TAIL + MARGIN;
}

function addEnd(draft: Draft, name: string, x: number, from: number, to: number): void {
  const body = [
    <Arrow from={{ x: from, y: 0 }} to={{ x: to, y: 0 }} />,
    <text class="aside" x={(from + to) / 2} y={-12}>
      {name}
    </text>,
  ];
  draft.figures.push({ key: name, x, y: draft.row.y, depth: 'line', body });
}

/** The same from `top` down to the card at `x`. */
function addEndAbove(draft: Draft, name: string, x: number, top: number, upwards = false): void {
  const ends = [top - draft.row.y, -CARD_HEIGHT / 2 - 3].map((y) => ({ x: 0, y }));
  const [from, to] = upwards ? ends.toReversed() : ends;
  const body = [
    <Arrow from={from} to={to} />,
    <text class="aside start" x={7} y={-CARD_HEIGHT / 2 - 15}>
      {name}
    </text>,
  ];
  draft.figures.push({ key: name || 'first', x, y: draft.row.y, depth: 'line', body });
}

function addEnds(draft: Draft, start: number, places: number): void {
  const { lock, cast, row } = draft;
  // A queue like CLH's has no pointer to its first, who watches the holder's node.
  const first = lock.watching ? 'reads' : lock.head === undefined ? 'next' : 'head';
  const hasTail = !lock.lacksTail && lock.queue?.[0].ticket === undefined;
  if (!draft.narrow) {
    addEnd(draft, first, start, lock.watching ? HEAD - 1 : 4, lock.watching ? 3 : HEAD - 3);
    if (hasTail) addEnd(draft, 'tail', row.x - TAIL, 38, 4);
    return;
  }
  const isUnderArc =
    !!lock.shuffling?.lastMove || ['wake', 'steal'].includes(draft.frame.event?.ev ?? '');
  addEndAbove(draft, isUnderArc ? '' : first, GUTTER + 14, BANNER + 2, !!lock.watching);
  // Elsewhere the room over the row is for arcs and brackets.
  if (hasTail && places > 1 && row.y < BANNER + 56)
    addEndAbove(
      draft,
      'tail',
      row.x - cast.link / 2 - cast.cardWidth + 14,
      row.y - CARD_HEIGHT / 2 - 21,
    );
}

/** Returns the keys of what it has put in the row, in order. */
function lineUp(draft: Draft, waiters: readonly WaiterView[], places: number): string[] {
  const { cardWidth, link } = draft.cast;
  const { event } = draft.frame;
  const threads = waiters.map(({ thread }) => thread);
  const wanted = [
    0,
    ...draft.spotlight.map((thread) => threads.indexOf(thread)),
    threads.length - 1,
  ];
  const start = draft.row.x + (draft.narrow ? 0 : HEAD) + cardWidth / 2;
  let used = 0;
  let piles = 0;
  const next = (): Point => ({ x: start + used++ * (cardWidth + link), y: draft.row.y });
  const reserve = (): void => {
    draft.reserved.places = Array.from({ length: draft.reserved.count }, next);
  };

  const keys = fold(threads.length, places, wanted).map(({ from, to }) => {
    const thread = threads[from];
    const key = to - from > 1 ? `pile:queue:${piles++}` : cardKey(thread);
    if (to - from > 1) {
      pile(draft, key, threads.slice(from, to), next());
    } else {
      const arc = event?.ev === 'shuffle' && event.thread === thread ? LEAP : 0;
      const data = { testid: 'queue-node', name: nameOf(draft, thread), index: from };
      seat(draft, thread, next(), 'waiting', { arc, data });
    }
    if (from === 0) reserve();
    return key;
  });
  if (keys.length === 0) reserve();
  const length = draft.narrow
    ? used * (cardWidth + link) - link / 2
    : queueWidth(cardWidth, used) - MARGIN;
  draft.row = { ...draft.row, x: draft.row.x + length };
  return keys;
}

export const queue: Layer = {
  appears: (lock) => lock.queue !== null && !hasStructure(lock),

  draw(draft) {
    const { lock, cast, row, reserved } = draft;
    const waiters = lock.queue ?? [];
    const pitch = cast.cardWidth + cast.link;
    const ends = draft.narrow ? MARGIN - cast.link : queueWidth(cast.cardWidth, 0);
    const all = Math.floor((draft.width - row.x - ends + 0.5) / pitch);
    // The queue's ends and a pile come before all but one of the reserved places.
    const outside = lock.crowd.length - (lock.secondary?.queue.length ?? 0);
    const room = all - Math.min(outside, all > ROOMY ? 2 : 1);
    reserved.count = Math.max(
      Math.min(reserved.count, room - Math.min(waiters.length, 4)),
      Math.min(reserved.count, 1),
    );
    const keys = lineUp(draft, waiters, Math.max(room - reserved.count, 1));

    if (keys.length === 0) {
      const body = <text class="aside start">{reserved.count === 0 && 'the queue is empty'}</text>;
      draft.figures.push({
        key: 'queue:empty',
        x: row.x + (draft.narrow ? 4 : 20),
        y: row.y,
        body,
      });
      draft.row = { ...row, x: Math.max(draft.row.x, row.x + 140) };
      return;
    }
    addEnds(draft, row.x, keys.length);
    // A ticket lock has an order, but no list.
    if (waiters[0].ticket !== undefined) return;
    const chain = [keys[0], ...reserved.places.map((_, i) => `reserved:${i}`), ...keys.slice(1)];
    for (const [i, at] of reserved.places.entries()) {
      draft.figures.push({ key: `reserved:${i}`, ...at, width: cast.cardWidth, body: null });
    }
    chain.slice(1).forEach((key, i) => addLink(draft, chain[i], key, !!lock.watching));
  },
};
