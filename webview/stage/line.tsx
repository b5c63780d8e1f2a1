/** A line of cards in a band: a second queue, a list, an array. It folds where it is too long. */
import { Card, cardKey, pile, seat, toneOf } from './cards';
import { fold } from './fold';
import { GUTTER, MARGIN, nameOf, type Draft, type Point } from './scene';
import { Arrow } from './signs';

export interface Stop extends Point {
  /** Of the figure that stands here. */
  key: string;
  /** The index of its first thread. */
  index: number;
  /** `null` for a pile. */
  thread: number | null;
}

interface Line {
  /** Also the cards' test id. */
  name: string;
  threads: readonly number[];
  y: number;
  left?: number;
  /** The room to leave on the right. */
  spare?: number;
  /** Draws one thread's place, and returns its key. */
  put?: (thread: number, at: Point, index: number) => string;
}

/** With `backwards`, it is the one behind that has a pointer to the one ahead. */
export function addLink(draft: Draft, ahead: string, behind: string, backwards = false): void {
  draft.figures.push({
    key: `link:${ahead}:${behind}`,
    x: 0,
    y: 0,
    depth: 'line',
    body: (_, locate) => {
      const [a, b] = [locate(ahead), locate(behind)];
      if (!a || !b) return null;
      const left = { x: a.x + a.width / 2 + (backwards ? 2 : 1), y: a.y };
      const right = { x: b.x - b.width / 2 - (backwards ? 1 : 2), y: b.y };
      const [from, to] = backwards ? [right, left] : [left, right];
      return right.x > left.x && <Arrow from={from} to={to} />;
    },
  });
}

export function addLinks(draft: Draft, stops: readonly { key: string }[]): void {
  stops.slice(1).forEach(({ key }, i) => addLink(draft, stops[i].key, key));
}

/** The outline of a card, for a thread's place while the thread itself is somewhere else. */
export function standIn(
  draft: Draft,
  name: string,
  thread: number,
  at: Point,
  note: string,
): string {
  const key = `${name}:${thread}`;
  const { cardWidth: width } = draft.cast;
  const tone = `outline ${toneOf(draft, thread)}`;
  draft.figures.push({
    key,
    ...at,
    width,
    depth: 'card',
    data: { testid: name, name: nameOf(draft, thread) },
    body: <Card width={width} name={nameOf(draft, thread)} note={note} tone={tone} />,
  });
  return key;
}

/** Seats a waiter, or its stand-in if it has a seat already. */
export function seatWaiter(
  draft: Draft,
  name: string,
  thread: number,
  at: Point,
  note: string,
): string {
  if (draft.seats.has(thread) || !draft.threads.has(thread)) {
    return standIn(draft, name, thread, at, note);
  }
  seat(draft, thread, at, 'waiting', { data: { testid: name, name: nameOf(draft, thread) } });
  return cardKey(thread);
}

export function addLine(draft: Draft, line: Line): Stop[] {
  const { name, threads, y, left = GUTTER, spare = 0 } = line;
  const put = line.put ?? ((thread, at) => seatWaiter(draft, name, thread, at, 'its job'));
  const { cardWidth, link } = draft.cast;
  const pitch = cardWidth + link;
  const places = Math.max(Math.floor((draft.width - MARGIN - spare - left + link) / pitch), 1);
  const wanted = [0, ...draft.spotlight.map((thread) => threads.indexOf(thread))];
  let piles = 0;
  return fold(threads.length, places, wanted).map(({ from, to }, place) => {
    const at = { x: left + cardWidth / 2 + place * pitch, y };
    const thread = threads[from];
    if (to - from === 1) return { ...at, key: put(thread, at, from), index: from, thread };
    const key = `pile:${name}:${piles++}`;
    pile(draft, key, threads.slice(from, to), at);
    return { ...at, key, index: from, thread: null };
  });
}
