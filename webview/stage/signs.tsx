/** The small shapes that layers share. Each is drawn around its origin. */
import type { JSX } from 'preact';
import { GLYPHS, type SignName } from './glyphs';
import { Lines } from './name';
import { CARD_HEIGHT, GUTTER, MARGIN, type Draft, type Point } from './scene';
import { SMALLEST, textWidth, wrapText, type Weight } from './text';

/** The room for a band's title, where that goes above it. */
const HEADING = 17;

export function Sign({ name, x = 0, y = 0 }: { name: SignName } & Partial<Point>): JSX.Element {
  return (
    <g class={`sign ${name}`} transform={`translate(${x} ${y})`}>
      <circle r={8} />
      <path d={GLYPHS[name]} />
    </g>
  );
}

/** A word on a coloured pill. */
export function Tag({ text, tone }: { text: string; tone: string }): JSX.Element {
  const width = textWidth(text, 11) + 16;
  return (
    <g class={`tag ${tone}`}>
      <rect x={-width / 2} y={-9} width={width} height={18} rx={9} />
      <text>{text}</text>
    </g>
  );
}

interface ArrowProps {
  from: Point;
  to: Point;
  /** The control points of a curve. */
  via?: readonly [Point, Point];
  tone?: string;
}

export function Arrow({ from, to, via, tone = '' }: ArrowProps): JSX.Element {
  const [first, second] = via ?? [from, from];
  const angle = Math.atan2(to.y - second.y, to.x - second.x);
  const end = { x: to.x - 5 * Math.cos(angle), y: to.y - 5 * Math.sin(angle) };
  const points = [first, second, end].map(({ x, y }) => `${x} ${y}`).join(' ');
  return (
    <g class={`arrow ${tone}`}>
      <path class="shaft" d={`M${from.x} ${from.y}C${points}`} />
      <path
        class="point"
        d="M0 0l-7.5-3.8v7.6z"
        transform={`translate(${to.x} ${to.y}) rotate(${(angle * 180) / Math.PI})`}
      />
    </g>
  );
}

interface BracketProps {
  width: number;
  /** How far it is from the origin to the picture's edge. */
  room: number;
  label: string;
  /** The side of the cards that it lies on. */
  side: 'above' | 'below';
}

/** Reaches from its origin to the right. */
export function Bracket({ width, room, label, side }: BracketProps): JSX.Element {
  const half = textWidth(label, 12) / 2;
  const out = side === 'above' ? -1 : 1;
  const path = `M0 ${-6 * out}q0 ${6 * out} 6 ${6 * out}H${width - 6}q6 0 6 ${-6 * out}`;
  return (
    <g class="bracket">
      <path d={path} />
      <text x={Math.min(Math.max(width / 2, half), room - half - 2)} y={12 * out}>
        {label}
      </text>
    </g>
  );
}

/** The most of the `phrases`, from the first on, that fit a width together. */
export function phrasesFitting(
  phrases: readonly string[],
  glue: string,
  size: number,
  width: number,
  weight?: Weight,
): string {
  let count = phrases.length;
  while (count > 0 && textWidth(phrases.slice(0, count).join(glue), size, weight) > width) count--;
  return phrases.slice(0, count).join(glue);
}

/**
 * Names a row in the gutter, with a few remarks on what it shows, the most important first. In a
 * narrow room they go on one line: above the band, or at a given point.
 */
export function addTitle(
  draft: Draft,
  at: number | Point,
  title: string,
  ...remarks: string[]
): void {
  const key = `title:${title}`;
  const name = <text class="title">{title}</text>;
  draft.titles.push(title);
  const phrases = remarks.filter(Boolean);
  if (draft.narrow) {
    const { x, y } =
      typeof at === 'number' ? { x: GUTTER, y: draft.heading ?? at - CARD_HEIGHT } : at;
    const indent = textWidth(title, 12) + 8;
    const text = phrasesFitting(phrases, ' · ', SMALLEST, draft.width - 4 - x - indent, 400);
    draft.heading = null;
    draft.figures.push({
      key,
      x,
      y,
      body: [
        name,
        <text class="aside start" x={indent}>
          {text}
        </text>,
      ],
    });
    return;
  }
  const { x, y } = typeof at === 'number' ? { x: MARGIN, y: at } : at;
  const lines = phrases.flatMap((phrase) => wrapText(phrase, SMALLEST, GUTTER - MARGIN - 6, 400));
  draft.figures.push({
    key,
    x,
    y: y - lines.length * 7,
    body: [name, <Lines class="aside start" y={15} lines={lines} />],
  });
}

/** Opens a band under a thin rule, and returns its top. In a narrow room its title goes above that. */
export function addBand(draft: Draft, key: string, height: number, titled = true): number {
  const y = draft.height;
  const body = <path class="rule" d={`M${draft.left} 0H${draft.width - MARGIN}`} />;
  if (y > 0) draft.figures.push({ key: `band:${key}`, x: 0, y, depth: 'ground', body });
  const heading = draft.narrow && titled ? HEADING : 0;
  draft.heading = heading > 0 ? y + 12 : null;
  draft.height += heading + height;
  return y + heading;
}

/** How many things of this pitch fit into a band, side by side. */
export function placesInBand({ width }: Draft, pitch: number): number {
  return Math.max(Math.floor((width - GUTTER - MARGIN + 11) / pitch), 2);
}
