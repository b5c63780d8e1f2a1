/** Turns a frame into a scene, layer by layer. */
import type { Frame, LockView } from '../../core/protocol';
import { cardKey } from './cards';
import { LAYERS, PARTS } from './layers/registry';
import {
  GUTTER,
  MARGIN,
  type CardMark,
  type Cast,
  type Draft,
  type Layer,
  type Point,
  type Scene,
} from './scene';

/** How a lock's pictures use the room. It stays the same from frame to frame. */
export interface Layout {
  cast: Cast;
  narrow: boolean;
  /** In the picture's units, as is all but `scale`. The column at the `side` comes on top. */
  width: number;
  side: number;
  /** The most that is in sight. */
  room: number;
  /** What the picture takes with all of its rows open, or else `room`. */
  height: number;
  scale: number;
}

/** Which rows are drawn. */
export interface Rows {
  /** These stay open though they are empty. */
  held: ReadonlySet<Layer>;
  folded: ReadonlySet<Layer>;
  /** The lock is a banner, without its waiters. */
  brief?: boolean;
}

export interface Composition extends Scene {
  /** What each layer has added to the height. */
  heights: Map<Layer, number>;
  /** What a button would call each layer that has a band. */
  titles: Map<Layer, string>;
  /** The layers that have something to say in this frame. */
  speaking: Set<Layer>;
}

/** A condition is drawn beside its mutex. */
export function drawnLock(frame: Frame): LockView | null {
  return frame.company?.mutex ?? frame.lock;
}

export function layersOf(
  lock: LockView,
  { overview, look }: Pick<Cast, 'overview' | 'look'>,
): Layer[] {
  const hidden = look.hide?.map((part) => PARTS[part]) ?? [];
  return LAYERS.filter(
    (layer) =>
      !hidden.includes(layer) &&
      (!lock.object || layer.needsNoLock) &&
      (!lock.stamps || layer.needsNoLock || layer === PARTS.machine) &&
      layer.appears(lock, overview, look),
  );
}

/** Keeps what a layer draws above its band. Its waiters count as folded away, and so go nowhere else. */
function drawFolded(draft: Draft, layer: Layer): void {
  const [{ height }, drawn] = [draft, draft.figures.length];
  layer.draw(draft);
  const isAbove = ({ y }: Point): boolean => y > 0 && y < height;
  draft.figures.push(...draft.figures.splice(drawn).filter(isAbove));
  for (const [thread, at] of draft.seats) {
    if (at.y < height) continue;
    draft.seats.delete(thread);
    draft.wings.set(cardKey(thread), { x: at.x, y: height });
  }
  draft.height = height;
}

export function compose(frame: Frame, lock: LockView, layout: Layout, rows: Rows): Composition {
  const { cast, narrow, side, room } = layout;
  const layers = layersOf(lock, cast);
  const { event } = frame;
  const spotlight = [
    ...(cast.look.spotlight ?? []),
    event?.thread,
    ...layers.flatMap((layer) => layer.spotlight?.(lock) ?? []),
    event?.by,
    event?.after,
  ].filter((thread) => typeof thread === 'number');
  const count = layers.reduce((sum, layer) => sum + (layer.reserves?.(lock) ?? 0), 0);
  const marks = new Map<number, CardMark>();
  for (const mark of layers.flatMap((layer) => layer.marks?.(lock, frame) ?? [])) {
    marks.set(mark.thread, { ...marks.get(mark.thread), ...mark });
  }
  const origin = narrow ? GUTTER - MARGIN : 0;
  const draft: Draft = {
    frame,
    lock,
    cast,
    spotlight,
    marks,
    threads: new Map(frame.threads.map((view) => [view.thread, view])),
    narrow,
    brief: rows.brief ?? false,
    origin,
    left: origin + MARGIN,
    width: origin + layout.width,
    side,
    room,
    height: 0,
    titles: [],
    heading: null,
    figures: [],
    wings: new Map(),
    seats: new Map(),
    row: { x: 0, y: 0 },
    beside: Infinity,
    reserved: { count, places: [] },
  };
  const [heights, speaking] = [new Map<Layer, number>(), new Set<Layer>()];
  const titles = new Map<Layer, string>();
  for (const layer of layers) {
    const isFolded = rows.folded.has(layer);
    if (rows.brief && isFolded) continue;
    const [before, titled] = [draft.height, draft.titles.length];
    if (layer.speaks?.(draft) ?? true) speaking.add(layer);
    if (speaking.has(layer) || rows.held.has(layer)) {
      if (!isFolded) layer.draw(draft);
      else if (!layer.folds) drawFolded(draft, layer);
    }
    layer.annotate?.(draft);
    heights.set(layer, draft.height - before);
    const title = layer.folds?.title ?? draft.titles.at(titled);
    if (title !== undefined && draft.height > before) titles.set(layer, title);
  }
  const { figures, wings, height } = draft;
  return { origin, width: layout.width + side, height, figures, wings, heights, titles, speaking };
}
