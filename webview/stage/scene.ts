/** What a layer is given, and what it adds to the picture. Nothing here knows a mechanism. */
import type { ComponentChildren } from 'preact';
import type {
  Frame,
  LockView,
  Overview,
  StagePart,
  ThreadRef,
  ThreadView,
} from '../../core/protocol';
import type { SignName } from './glyphs';
import { fitText, SMALLEST } from './text';

export interface Point {
  x: number;
  y: number;
}

/** The numbers of a figure that glide from one frame to the next. */
export interface Pose extends Point {
  width: number;
}

/** Where another figure is at this instant of the animation. */
export type Locate = (key: string) => Pose | undefined;

export const DEPTH = { ground: 0, line: 1, card: 2, tag: 3, flying: 4 } as const;

export interface Figure extends Point {
  /** A figure that keeps its key travels to its new place. Any other fades in or out. */
  key: string;
  width?: number;
  depth?: keyof typeof DEPTH;
  /** How high it leaps on the way here, and on the way back from here. */
  arc?: number;
  /** `data-` attributes, for tests. */
  data?: Record<string, string | number>;
  /** Drawn around the figure's own origin. A function is called for each instant. */
  body: ComponentChildren | ((pose: Pose, locate: Locate) => ComponentChildren);
}

export interface Scene {
  /** The picture's left edge. In a narrow room, the gutter lies outside it. */
  origin: number;
  width: number;
  height: number;
  figures: Figure[];
  /** Where figures that are folded away come from and go to. */
  wings: Map<string, Point>;
}

/** What stays the same for as long as one lock is on the stage. */
export interface Cast {
  overview: Overview;
  /** The lock's users, in the order of their names. */
  members: readonly ThreadRef[];
  cardWidth: number;
  /** The room between two cards in a line. */
  link: number;
  /** The members' names, as far as a card has room for them. */
  names: ReadonlyMap<number, string>;
  look: Look;
}

/** What a lesson or presenter mode changes about the stage. */
export interface Look {
  hide?: readonly StagePart[];
  /** It is magnified for as long as it fits. */
  large?: boolean;
  /** It must be legible from the back row. */
  presenting?: boolean;
  isLesson?: boolean;
  /** It stands beside another, and both take the same form. */
  paired?: boolean;
  /** The part that stays where the room is too small for all. */
  focus?: StagePart;
  /** The threads that the text speaks of. */
  spotlight?: readonly number[];
  /** A question is open, so running totals are not shown. */
  veiled?: boolean;
}

/** What a mechanism writes on a thread's card, in place of its socket or its state. */
export interface CardMark {
  thread: number;
  note?: string;
  sign?: SignName;
}

/** While it is drawn, `width` is the right edge. */
export interface Draft extends Scene {
  /** The lock is a banner over its row, titles go above their bands, and nothing is left of `GUTTER`. */
  narrow: boolean;
  /** The lock's waiters are left out. */
  brief: boolean;
  /** Where something that spans the picture begins. */
  left: number;
  /** The height that is in sight. */
  room: number;
  /** Of the rows so far. */
  titles: string[];
  /** Where the open band's title goes, in a narrow room. */
  heading: number | null;
  frame: Frame;
  lock: LockView;
  cast: Cast;
  threads: ReadonlyMap<number, ThreadView>;
  /** The threads that must stay in sight when others fold away, the most important first. */
  spotlight: readonly number[];
  marks: ReadonlyMap<number, CardMark>;
  /** Where each thread's card has been put so far. */
  seats: Map<number, Point>;
  /** The width of the column to the right of `width`, or 0 where the room is too narrow for one. */
  side: number;
  /** The line that waiters stand in: its middle, and where it begins. */
  row: Point;
  /** From here on, the top row is free in every frame. */
  beside: number;
  /** How many places behind the head are kept for a layer's own use, and where they came to lie. */
  reserved: { count: number; places: Point[] };
}

export interface LegendEntry {
  /** Drawn in a box of 18 by 18 around the origin. */
  sign: ComponentChildren;
  label: string;
}

/**
 * One mechanism's part of the picture. A layer that needs a band of its own starts it at
 * `draft.height` and raises that. The band's height must not depend on the frame's position, or
 * the rows below would jump.
 */
export interface Layer {
  appears(lock: LockView, overview: Overview, look: Look): boolean;
  /** It also appears where the stage has only semaphores, barriers or variables. */
  needsNoLock?: true;
  /** False while its band is empty, which then takes no room. */
  speaks?(draft: Draft): boolean;
  /** Its band seats no waiter, and so is among the first to fold into a button, by rising rank. */
  folds?: { title: string; rank: number };
  /** The longest that it writes on a card. */
  notes?: readonly string[];
  spotlight?(lock: LockView): (number | null | undefined)[];
  marks?(lock: LockView, frame: Frame): CardMark[];
  /** How many places it needs in the queue, right behind the head. */
  reserves?(lock: LockView): number;
  /** How wide a column it could use in place of a band, where the room is wide and low. */
  side?(cast: Cast): number;
  draw(draft: Draft): void;
  /** Draws what lies over other rows, and so stays when its own is folded. */
  annotate?(draft: Draft): void;
  legend?: readonly LegendEntry[] | ((lock: LockView) => LegendEntry[]);
}

export const MARGIN = 14;
/** Where bands begin, to the right of their titles. */
export const GUTTER = 156;
export const CARD_HEIGHT = 42;
/** The lower edge of the lock, in a narrow room. */
export const BANNER = 66;
/** The room between two cards in a wide room's queue, where the link is drawn. */
export const LINK = 22;

export function nameOf({ cast }: Draft, thread: number): string {
  return (
    cast.names.get(thread) ??
    fitText(cast.overview.threads[thread]?.name ?? '?', SMALLEST, cast.cardWidth - 8)
  );
}
