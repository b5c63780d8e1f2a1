/** Turns a frame into a scene, layer by layer. */
import type { Frame, LockView } from '../../core/protocol';
import { LAYERS, PARTS } from './layers/registry';
import {
  GUTTER,
  MARGIN,
  type CardMark,
  type Cast,
  type Draft,
  type Layer,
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
    heading: null,
    figures: [],
    wings: new Map(),
    seats: new Map(),
    row: { x: 0, y: 0 },
    beside: Infinity,
    reserved: { count, places: [] },
  };
  const [heights, speaking] = [new Map<Layer, number>(), new Set<Layer>()];
  for (const layer of layers) {
    if (rows.brief && rows.folded.has(layer)) continue;
    const before = draft.height;
    if (layer.speaks?.(draft) ?? true) speaking.add(layer);
    if (!rows.folded.has(layer) && (speaking.has(layer) || rows.held.has(layer))) layer.draw(draft);
    layer.annotate?.(draft);
    heights.set(layer, draft.height - before);
  }
  const { figures, wings, height } = draft;
  return { origin, width: layout.width + side, height, figures, wings, heights, speaking };
}
