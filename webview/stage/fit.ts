/** Fits a stage into its room. It never shrinks: lines of cards fold first, and then whole rows. */
import type { Frame, LockView, Overview, ThreadRef } from '../../core/protocol';
import type { Size } from '../hooks/use-size';
import { castOf } from './cast';
import { compose, layersOf, type Composition, type Layout } from './compose';
import { lockWord } from './layers/lock-word';
import { queueWidth } from './layers/queue';
import { PARTS } from './layers/registry';
import { GUTTER, MARGIN, type Cast, type Layer, type Look } from './scene';
import { hasStructure } from './structure';
import { PRESENTER_SCALE, SMALLEST, textWidth } from './text';

const MOST_SCALE = { usual: 1.6, large: 2.2 };
/** How many places the row should have before the picture is magnified. */
const PLACES = { least: 4, few: 5, wanted: 8, crowded: 10 };
const WIDEST_WANTED = 1140;
const WIDE_ENOUGH_FOR_ANY = 900;
const NARROW = { least: 260, wanted: 390, most: 520 };
/** One line of the buttons that stand for folded rows. */
const TABS = 26;
/** In the list of folded rows, this stands for the lock's own. */
const WAITERS = 'Waiters';

export interface Fitted extends Composition {
  /** The titles of the rows that found no room. */
  folded: string[];
  /** What their buttons take under the picture. */
  tabs: number;
}

function widthFor({ cardWidth, link }: Cast, places: number, narrow: boolean): number {
  return narrow
    ? 2 * MARGIN + places * (cardWidth + link) - link
    : GUTTER - 18 + queueWidth(cardWidth, places);
}

/** `utmost` limits the scale. */
export function layoutOf(
  frame: Frame,
  lock: LockView,
  overview: Overview,
  members: readonly ThreadRef[],
  look: Look,
  size: Size,
  utmost = Infinity,
): Layout {
  const layers = layersOf(lock, { overview, look });
  const notes = layers.flatMap((layer) => layer.notes ?? []);
  const casts = [false, true].map((narrow) => castOf(overview, members, look, notes, narrow));
  const least = look.presenting ? PRESENTER_SCALE : 1;
  const most = Math.max(
    look.large ? MOST_SCALE.large * Math.max(size.height / 720, 1) : MOST_SCALE.usual,
    least,
  );
  const usual = members.length > PLACES.crowded ? PLACES.crowded : PLACES.wanted;
  // A simulated machine shows every thread, so the row may fold to leave it large.
  const row = Math.min(members.length, layers.includes(PARTS.machine) ? PLACES.few : usual);
  // A crowd stands in two rows.
  const isLinedUp = lock.queue !== null || hasStructure(lock);
  const abreast = isLinedUp ? row : Math.max(row / 2, Math.min(row, PLACES.least));
  const open = { held: new Set(layers), folded: new Set<Layer>() };

  const attempt = (narrow: boolean, side: number): { layout: Layout; score: number } => {
    const cast = casts[Number(narrow)];
    const floor = narrow ? NARROW.least : widthFor(cast, isLinedUp ? PLACES.least : 2.6, false);
    const wanted = Math.min(
      Math.max(
        widthFor(cast, abreast, narrow),
        narrow ? NARROW.wanted : widthFor(cast, PLACES.least, false),
      ),
      narrow ? NARROW.most : WIDEST_WANTED,
    );
    const at = (scale: number): Layout => {
      // A small cast needs no more than its own width, and then stands in the middle.
      const enough = Math.max(
        widthFor(cast, Math.max(members.length, PLACES.least) + 1, narrow),
        wanted,
      );
      const width = Math.max(Math.min(size.width / scale - side, enough), NARROW.least);
      const layout = { cast, narrow, side, width, scale, room: size.height / scale, height: 0 };
      // Some bands give up rows in a low room, but not for the sake of a larger scale.
      return {
        ...layout,
        height: compose(frame, lock, { ...layout, room: Infinity }, open).height,
      };
    };
    let layout = at(
      Math.min(Math.max(size.width / (wanted + side), least), most, Math.max(utmost, least)),
    );
    // A wider picture wraps less, so the height that it needs only falls on the way.
    if (layout.height > layout.room)
      layout = at(Math.max(size.height / (layout.height + 1), least));
    const { width, room, scale } = layout;
    const { height } = compose(frame, lock, layout, open);
    const lined = (width - widthFor(cast, 0, narrow)) / (cast.cardWidth + cast.link);
    const places = Math.min(isLinedUp || narrow ? lined : lined + 0.6, abreast, PLACES.few);
    const isPossible = narrow ? size.width / least < WIDE_ENOUGH_FOR_ANY : width >= floor;
    const score =
      (isPossible ? 0 : -1e6) -
      10 * Math.max(height - room, 0) +
      400 * Math.floor(places + 0.01) +
      100 * scale * (narrow ? 0.75 : side > 0 ? 0.95 : 1);
    return { layout: { ...layout, height: Math.min(height, room) }, score };
  };
  if (look.paired) return attempt(size.width / least < WIDE_ENOUGH_FOR_ANY, 0).layout;
  const column = Math.max(0, ...layers.map((layer) => layer.side?.(casts[0]) ?? 0));
  const attempts = [
    attempt(true, 0),
    attempt(false, 0),
    ...(column > 0 ? [attempt(false, column)] : []),
  ];
  return attempts.reduce((best, one) => (one.score >= best.score ? one : best)).layout;
}

function tabsFor(titles: readonly string[], width: number): number {
  let [lines, x] = [0, Infinity];
  for (const title of titles) {
    const own = textWidth(title, SMALLEST, 400) + 40;
    [lines, x] = x + own > width - MARGIN ? [lines + 1, own] : [lines, x + own];
  }
  return lines * TABS;
}

/** `pinned` is the title of the row that the user has asked for. */
export function fitScene(
  frame: Frame,
  lock: LockView,
  layout: Layout,
  held: ReadonlySet<Layer>,
  pinned: string | null,
): Fitted {
  const { cast, room, side } = layout;
  const whole = compose(frame, lock, layout, { held, folded: new Set() });
  if (whole.height <= room + 0.5) return { ...whole, folded: [], tabs: 0 };

  const focus = cast.look.focus && pinned === null ? PARTS[cast.look.focus] : undefined;
  const stays = (layer: Layer): boolean => layer === focus || whole.titles.get(layer) === pinned;
  const heightOf = (layer: Layer): number => whole.heights.get(layer) ?? 0;
  const bands = [...whole.titles.keys()];
  // A band that seats waiters outranks the others, and an earlier one a later.
  const rankOf = (layer: Layer): number => layer.folds?.rank ?? 100 - bands.indexOf(layer);
  const foldable = bands
    .filter((layer) => !stays(layer) && !(side > 0 && layer.side))
    .sort((x, y) => rankOf(y) - rankOf(x));
  const titlesOf = (all: Iterable<Layer>): string[] =>
    [...all].flatMap((layer) => (whole.speaking.has(layer) ? (whole.titles.get(layer) ?? []) : []));
  const tabsOf = (titles: readonly string[]): number =>
    tabsFor([...titles, ...(pinned === null ? [] : [pinned])], layout.width + side);

  // All fold, and then each that still fits opens again, the most important first.
  const folded = new Set(foldable);
  let height = foldable.reduce((sum, layer) => sum - heightOf(layer), whole.height);
  for (const layer of foldable) {
    const others = titlesOf([...folded].filter((one) => one !== layer));
    if (!whole.speaking.has(layer) || height + heightOf(layer) + tabsOf(others) > room) continue;
    height += heightOf(layer);
    folded.delete(layer);
  }
  const titles = titlesOf(folded);
  const isCramped =
    height + tabsOf(titles) > room ||
    [...folded].some((layer) => !layer.folds && whole.speaking.has(layer));
  if (focus && isCramped && whole.speaking.has(focus)) {
    const rest = new Set(
      [...whole.heights.keys()].filter((layer) => layer !== focus && layer !== lockWord),
    );
    const brief = compose(
      frame,
      lock,
      { ...layout, room: room - TABS },
      { held, folded: rest, brief: true },
    );
    return { ...brief, speaking: whole.speaking, folded: [WAITERS], tabs: TABS };
  }
  const tabs = tabsOf(titles);
  const scene = compose(frame, lock, { ...layout, room: room - tabs }, { held, folded });
  return { ...scene, speaking: whole.speaking, folded: titles, tabs };
}
