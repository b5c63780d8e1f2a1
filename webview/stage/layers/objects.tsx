/** Conditions, semaphores, barriers and variables: a tile for each, beside the lock that they go with. */
import type { JSX } from 'preact';
import type { NamedObject, ObjectWaiter } from '../../../core/protocol';
import { formatCount, plural } from '../../../core/units';
import { cardKey, pile, seat } from '../cards';
import { pick } from '../fold';
import { standIn } from '../line';
import { Name } from '../name';
import { addAside } from '../remarks';
import {
  BANNER,
  CARD_HEIGHT,
  MARGIN,
  nameOf,
  type CardMark,
  type Draft,
  type Layer,
  type Point,
} from '../scene';
import { addBand, phrasesFitting } from '../signs';
import { SMALLEST, textWidth } from '../text';

const HEIGHT = 98;
/** From a tile's top. */
const [HEAD, MIDDLE, FOOT] = [14, 53, 86];
const [PAD, GAP] = [7, 7];
const COUNTER = 64;
const MOST_TOKENS = 8;
const MOST_SLOTS = 8;
const TITLES = {
  condition: 'Conditions',
  semaphore: 'Semaphores',
  barrier: 'Barriers',
  variable: 'Variables',
};

interface Tile extends Point {
  object: NamedObject;
  width: number;
}

/** The variable that is on the stage itself has a picture of its own. */
function objectsOf({ frame, lock }: Pick<Draft, 'frame' | 'lock'>): NamedObject[] {
  return (
    frame.company?.objects.filter((one) => one.type !== 'variable' || one.lock !== lock.lock) ?? []
  );
}

/** The least width of a tile, and the most that it can use. */
function widthsOf({ cast }: Draft, object: NamedObject): [number, number] {
  const cards = (count: number): number => count * (cast.cardWidth + GAP) - GAP + 2 * PAD;
  if (object.type === 'variable') {
    const slots = Math.min(object.capacity ?? 0, MOST_SLOTS) * 28 + 2 * PAD;
    const width = Math.max(
      slots,
      Math.min(textWidth(object.name, 12), 150) + 2 * PAD,
      object.systemCalls === null ? 70 : 124,
    );
    return [width, width + 40];
  }
  const counter = object.type === 'condition' ? 0 : COUNTER;
  const most = Math.max(
    cast.members.length,
    object.type === 'barrier' ? (object.parties ?? 0) : 0,
    3,
  );
  return [counter + cards(2) - 4, counter + cards(most)];
}

/** Fills one row after another. What a row has left goes to the tiles that can use it. */
function tilesOf(draft: Draft, all: readonly NamedObject[]): Omit<Tile, 'y'>[][] {
  const room = draft.width - MARGIN - draft.left;
  const rows: NamedObject[][] = [];
  const total = (row: readonly NamedObject[], end: 0 | 1): number =>
    row.reduce((sum, one) => sum + widthsOf(draft, one)[end] + GAP, -GAP);
  for (const object of all) {
    const last = rows.at(-1);
    if (last && total([...last, object], 0) <= room) last.push(object);
    else rows.push([object]);
  }
  return rows.map((row) => {
    const share = Math.min((room - total(row, 0)) / (total(row, 1) - total(row, 0)), 1);
    let x = draft.left;
    return row.map((object) => {
      const [least, most] = widthsOf(draft, object);
      const width = least + share * (most - least);
      x += width + GAP;
      return { object, x: x - width - GAP, width };
    });
  });
}

/** What a tile says under its content, the most important first, and whether that is bad news. */
function statusOf(draft: Draft, object: NamedObject): [phrases: string[], tone?: string] {
  const { veiled } = draft.cast.look;
  switch (object.type) {
    case 'condition': {
      const { waiters, pendingSignals, lastSignal } = object;
      if (pendingSignals > 0) return [[`${pendingSignals} of them woken`], 'role'];
      const { event } = draft.frame;
      const isFresh = event?.ev === 'signal' && event.lock?.lock === object.lock;
      if (lastSignal && !lastSignal.heard && isFresh && !veiled)
        return [['signal unheard'], 'danger'];
      const asleep = waiters.filter(({ woken }) => !woken).length;
      const last = lastSignal
        ? `last signal: ${nameOf(draft, lastSignal.by)}${lastSignal.heard ? '' : ', unheard'}`
        : 'never signalled';
      return [
        [
          asleep > 0
            ? `${formatCount(asleep)} asleep`
            : waiters.length > 0
              ? `${formatCount(waiters.length)} waking`
              : 'nobody waits',
          ...(veiled ? [] : [last]),
        ],
      ];
    }
    case 'semaphore': {
      const { waiters, takers, permits, posts, takes } = object;
      const kept = takers.slice(-2).map(({ thread }) => nameOf(draft, thread));
      const more = takers.length > 2 ? ` and ${takers.length - 2} more` : '';
      const figures =
        permits === null ? [`${formatCount(posts)} posted, ${formatCount(takes)} taken`] : [];
      return [
        [
          `${formatCount(waiters.length)} waiting`,
          ...figures,
          ...(kept.length > 0 ? [`taken by ${kept.join(', ')}${more}`] : []),
        ],
      ];
    }
    case 'barrier': {
      const arrived = object.waiters.filter(({ woken }) => !woken).length;
      const missing =
        object.parties === null || arrived === 0 ? [] : [`${object.parties - arrived} missing`];
      return [[...missing, `opened ${plural(object.rounds, 'time')}`]];
    }
    case 'variable':
      if (object.systemCalls !== null)
        return [veiled ? [] : [plural(object.systemCalls, 'system call')]];
      if (object.capacity !== null) return [[`${object.value} of ${object.capacity}`]];
      return object.lostUpdates > 0
        ? [[`${formatCount(object.lostUpdates)} lost`], 'danger']
        : [[]];
  }
}

function Counter({ value, label }: { value: string; label: string }): JSX.Element {
  return (
    <g transform={`translate(${PAD + COUNTER / 2 - 3} ${MIDDLE})`}>
      <Name class="figure" y={-9} text={value} size={22} width={COUNTER - 8} />
      <text class="aside" y={14}>
        {label}
      </text>
    </g>
  );
}

function Content({ object, width }: Tile): JSX.Element | null {
  switch (object.type) {
    case 'condition':
      return null;
    case 'semaphore': {
      const { permits, initial } = object;
      const tokens = permits === null ? 0 : Math.max(permits, initial ?? 0);
      return (
        <>
          <Counter
            value={permits === null ? '?' : formatCount(permits)}
            label={permits === 1 ? 'permit' : 'permits'}
          />
          {tokens <= MOST_TOKENS &&
            textWidth(object.name, 12) + 80 + tokens * 14 < width - 2 * PAD &&
            Array.from({ length: tokens }, (_, i) => (
              <circle
                class={i < (permits ?? 0) ? 'permit' : 'permit taken'}
                cx={width - PAD - 7 - (tokens - 1 - i) * 14}
                cy={HEAD}
                r={5}
              />
            ))}
        </>
      );
    }
    case 'barrier': {
      const arrived = object.waiters.filter(({ woken }) => !woken).length;
      return (
        <Counter
          value={formatCount(arrived)}
          label={object.parties === null ? 'arrived' : `of ${object.parties}`}
        />
      );
    }
    case 'variable': {
      const { value, capacity } = object;
      if (capacity === null || capacity > MOST_SLOTS)
        return (
          <Name
            class="figure"
            x={width / 2}
            y={MIDDLE - 2}
            text={String(value ?? '?')}
            size={30}
            width={width - 2 * PAD}
          />
        );
      return (
        <g transform={`translate(${width / 2 - capacity * 14} ${MIDDLE - 14})`}>
          {Array.from({ length: capacity }, (_, i) => (
            <rect
              class={i < (value ?? 0) ? 'slot filled' : 'slot'}
              x={i * 28 + 2}
              width={24}
              height={28}
              rx={5}
            />
          ))}
        </g>
      );
    }
  }
}

function seatWaiters(
  draft: Draft,
  { object, x, y, width }: Tile,
  waiters: readonly ObjectWaiter[],
): void {
  const { cardWidth } = draft.cast;
  const left = x + PAD + (object.type === 'condition' ? 0 : COUNTER);
  const room = x + width - PAD - left;
  const count = Math.max(Math.floor((room + 3) / (cardWidth + 3)), 1);
  const pitch = Math.min((room - cardWidth) / Math.max(count - 1, 1), cardWidth + GAP);
  const place = (i: number): Point => ({ x: left + cardWidth / 2 + i * pitch, y: y + MIDDLE });
  const box = { x: -cardWidth / 2, y: -CARD_HEIGHT / 2, width: cardWidth, height: CARD_HEIGHT };
  const homes = Math.min(count, object.type === 'barrier' ? (object.parties ?? 1) : 1);
  for (let i = 0; i < homes; i++) {
    const body = <rect class="vacancy" {...box} rx={9} />;
    draft.figures.push({ key: `object:${object.lock}:${i}`, ...place(i), depth: 'line', body });
  }
  const threads = waiters.map(({ thread }) => thread);
  const shown = pick(threads, threads.length > count ? count - 1 : count, draft.spotlight);
  shown.forEach((thread, i) => {
    const data = { testid: 'object-waiter', name: nameOf(draft, thread), object: object.name };
    if (draft.seats.has(thread) || draft.wings.has(cardKey(thread)))
      standIn(draft, `waits-${object.lock}`, thread, place(i), 'waits');
    else seat(draft, thread, place(i), 'sleeping', { data });
  });
  const rest = threads.filter((thread) => !shown.includes(thread));
  if (rest.length > 0) pile(draft, `pile:object:${object.lock}`, rest, place(shown.length));
}

function addTile(draft: Draft, tile: Tile): void {
  const { object, x, y, width } = tile;
  const [phrases, tone = ''] = statusOf(draft, object);
  const nameWidth = Math.min(textWidth(object.name, 12), width - 2 * PAD);
  const kind = object.kind === 'unknown' ? `${object.type}, inferred` : object.type;
  const isKindShown =
    object.type !== 'variable' && nameWidth + 8 + textWidth(kind, SMALLEST, 400) <= width - 2 * PAD;
  const acts = draft.frame.event?.lock?.lock === object.lock;
  const isCentred = object.type === 'variable';
  const inside = { x: isCentred ? width / 2 : PAD + 1 };
  const anchor = isCentred ? '' : 'start';
  draft.figures.push({
    key: `object:${object.lock}`,
    x,
    y,
    depth: 'ground',
    data: { testid: object.type, name: object.name },
    body: (
      <g class={`tile ${object.type} ${acts ? 'touched' : ''}`}>
        <title>{`${object.type} ${object.name}`}</title>
        <rect class="case" width={width} height={HEIGHT} rx={12} />
        <Name
          class={`owner ${anchor}`}
          {...inside}
          y={HEAD}
          text={object.name}
          size={12}
          width={width - 2 * PAD + 2}
        />
        {isKindShown && (
          <text class="aside start" x={PAD + nameWidth + 8} y={HEAD}>
            {kind}
          </text>
        )}
        <Content {...tile} />
        <text class={`aside ${anchor} ${tone}`} {...inside} y={FOOT}>
          {phrasesFitting(phrases, ' · ', SMALLEST, width - 2 * PAD, tone === 'role' ? 600 : 400)}
        </text>
      </g>
    ),
  });
  if (object.type !== 'variable') seatWaiters(draft, tile, object.waiters);
}

/** Puts a tile at the end of the lock's own row, if that has room. */
function addBeside(draft: Draft, object: NamedObject): boolean {
  const [least, most] = widthsOf(draft, object);
  const width = Math.min(draft.width - MARGIN - draft.beside - GAP, most);
  if (width < least) return false;
  const y = draft.narrow ? BANNER + GAP : draft.row.y - HEIGHT / 2 - 4;
  addTile(draft, { object, x: draft.width - MARGIN - width, y, width });
  draft.height = Math.max(draft.height, y + HEIGHT + GAP);
  return true;
}

function marksOf(object: NamedObject): CardMark[] {
  if (object.type === 'variable')
    return object.copies.map(({ thread, value }) => ({ thread, note: `read ${value}` }));
  const takers = object.type === 'semaphore' ? object.takers : [];
  return [
    ...takers.map(({ thread, permits }) => ({ thread, note: `took ${permits}` })),
    ...object.waiters.map(({ thread, woken }): CardMark => {
      if (!woken) return { thread, note: object.type === 'condition' ? 'asleep' : 'waiting' };
      return { thread, sign: 'woken', note: object.type === 'barrier' ? 'may pass' : 'signalled' };
    }),
  ];
}

export const objects: Layer = {
  appears: (_, { objectCount }) => objectCount > 0,
  needsNoLock: true,
  marks: (_, frame) => frame.company?.objects.flatMap(marksOf) ?? [],

  draw(draft) {
    const all = objectsOf(draft);
    const variable = all.find(({ type }) => type === 'variable');
    const isBeside = !!variable && addBeside(draft, variable);
    const rows = tilesOf(
      draft,
      all.filter((one) => one !== variable || !isBeside),
    );
    if (rows.length === 0) return;
    draft.titles.push(
      [...new Set(rows.flat().map(({ object }) => TITLES[object.type]))].join(', '),
    );
    const top = addBand(draft, 'objects', rows.length * (HEIGHT + GAP) + 4, false) + 6;
    rows.forEach((row, i) =>
      row.forEach((tile) => addTile(draft, { ...tile, y: top + i * (HEIGHT + GAP) })),
    );
    const more = draft.frame.company?.more ?? 0;
    if (more > 0)
      addAside(
        draft,
        'more-objects',
        { x: draft.left, y: draft.height + 2 },
        `+${formatCount(more)} more, in the list of locks`,
      );
  },
};
