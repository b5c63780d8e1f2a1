/** Words and gauges that layers put beside their figures. */
import type { JSX } from 'preact';
import { CARD_HEIGHT, GUTTER, MARGIN, type Draft, type Point } from './scene';
import { addBand, addTitle, Arrow } from './signs';
import { fitText, textWidth } from './text';

const STRIP = 28;

/** A line of small print that starts at `at`, and is shortened to fit the picture. */
export function addAside(draft: Draft, key: string, at: Point, text: string, tone = ''): void {
  const body = (
    <text class={`aside start ${tone}`}>{fitText(text, 11, draft.width - at.x - 2)}</text>
  );
  draft.figures.push({ key, ...at, data: { testid: key }, body });
}

/** A band of one line. */
export function addStrip(draft: Draft, key: string, title: string, text: string): void {
  const y = addBand(draft, key, STRIP) + STRIP / 2;
  addTitle(draft, y, title);
  addAside(draft, key, { x: GUTTER, y }, text);
}

/** An arrow over the top row, from one card to another, under a few words. */
export function addLeap(
  draft: Draft,
  key: string,
  [from, to]: readonly [Point, Point],
  words: string,
  tone: 'trail' | 'danger' = 'trail',
): void {
  const top = draft.row.y - CARD_HEIGHT / 2;
  // The lock's word stands over the holder's card, so there the arrow ends at the lock's side.
  const [[start, afterStart], [end, beforeEnd]] = [from, to].map(({ x, y }): [Point, Point] =>
    x < GUTTER && y === draft.row.y && draft.lock.readers.length < 2
      ? [
          { x: 2 * x - MARGIN + 3, y: top - 16 },
          { x: 2 * x - MARGIN + 36, y: top - 40 },
        ]
      : [
          { x, y: y - CARD_HEIGHT / 2 - 3 },
          { x, y: top - 44 },
        ],
  );
  const label = fitText(words, 12, draft.width - GUTTER - MARGIN);
  const half = textWidth(label, 12) / 2;
  const x = Math.min(Math.max((from.x + to.x) / 2, GUTTER + half), draft.width - MARGIN - half);
  draft.figures.push({
    key,
    x: 0,
    y: 0,
    depth: 'tag',
    data: { testid: key },
    body: [
      <Arrow from={start} via={[afterStart, beforeEnd]} to={end} tone={tone} />,
      <text class={`remark ${tone}`} x={x} y={top - 47}>
        {label}
      </text>,
    ],
  });
}

interface Gauge extends Point {
  key: string;
  width: number;
  /** From 0 to 1. */
  filled: number;
  tone: string;
}

/** A bar that starts at its point. What fills it glides. */
export function addGauge(draft: Draft, { key, x, y, width, filled, tone }: Gauge): void {
  draft.figures.push({
    key,
    x,
    y,
    width: width * Math.min(Math.max(filled, 0), 1),
    body: (pose): JSX.Element => (
      <g class={`gauge ${tone}`}>
        <rect class="track" y={-3} width={width} height={6} rx={3} />
        <rect class="level" y={-3} width={pose.width} height={6} rx={3} />
      </g>
    ),
  });
}
