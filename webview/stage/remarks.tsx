/** Words and gauges that layers put beside their figures. */
import type { JSX } from 'preact';
import { Lines } from './name';
import { BANNER, CARD_HEIGHT, GUTTER, MARGIN, type Draft, type Point } from './scene';
import { addBand, addTitle, Arrow } from './signs';
import { fitText, LINE, SMALLEST, textWidth, wrapText } from './text';

const STRIP = 28;

/** Small print that starts at `at`. It wraps, and the last band grows with it. */
export function addAside(draft: Draft, key: string, at: Point, text: string, tone = ''): void {
  const lines = wrapText(text, SMALLEST, draft.width - at.x - 4, tone === 'role' ? 600 : 400);
  const body = <Lines class={`aside start ${tone}`} lines={lines} />;
  draft.figures.push({ key, ...at, data: { testid: key }, body });
  draft.height = Math.max(draft.height, at.y + lines.length * LINE - 4);
}

/** A band of one sentence. */
export function addStrip(draft: Draft, key: string, title: string, text: string): void {
  const height = draft.narrow ? 22 : STRIP;
  const y = addBand(draft, key, height) + height / 2;
  addTitle(draft, y, title);
  addAside(draft, key, { x: GUTTER, y }, text);
}

/** The first of the `wordings` that fits over the top row, and where its middle goes if `x` is wished for. */
export function remarkOver(
  draft: Draft,
  wordings: readonly string[],
  x: number,
): { text: string; x: number } {
  // The way from a banner to the queue's head keeps its room.
  const left = GUTTER + (draft.narrow ? 22 : 0);
  const room = draft.width - 4 - left;
  const fitting = wordings.find((one) => textWidth(one, 12) <= room);
  const text = fitting ?? fitText(wordings[wordings.length - 1], 12, room);
  const half = textWidth(text, 12) / 2;
  return { text, x: Math.min(Math.max(x, left + half), draft.width - 4 - half) };
}

/** Where an arrow over the top row ends at a card or at the lock, and its control point there. */
function endOfLeap(draft: Draft, { x, y }: Point): [Point, Point] {
  const top = draft.row.y - CARD_HEIGHT / 2;
  if (draft.narrow && y < BANNER) {
    return [
      { x: GUTTER + 6, y: BANNER + 3 },
      { x: GUTTER + 6, y: top - 22 },
    ];
  }
  // The lock's word stands over the holder's card, so there the arrow ends at the lock's side.
  if (!draft.narrow && x < GUTTER && y === draft.row.y && draft.lock.readers.length < 2) {
    return [
      { x: 2 * x - MARGIN + 3, y: top - 16 },
      { x: 2 * x - MARGIN + 36, y: top - 40 },
    ];
  }
  return [
    { x, y: y - CARD_HEIGHT / 2 - 3 },
    { x, y: top - 44 },
  ];
}

/** An arrow over the top row, from one card to another, under a few words. Shorter wordings may follow. */
export function addLeap(
  draft: Draft,
  key: string,
  [from, to]: readonly [Point, Point],
  words: string | readonly string[],
  tone: 'trail' | 'danger' = 'trail',
): void {
  const [[start, afterStart], [end, beforeEnd]] = [from, to].map((at) => endOfLeap(draft, at));
  const { text, x } = remarkOver(draft, [words].flat(), (from.x + to.x) / 2);
  draft.figures.push({
    key,
    x: 0,
    y: 0,
    depth: 'tag',
    data: { testid: key },
    body: [
      <Arrow from={start} via={[afterStart, beforeEnd]} to={end} tone={tone} />,
      <text class={`remark ${tone}`} x={x} y={draft.row.y - CARD_HEIGHT / 2 - 47}>
        {text}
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
