/** A series differs from the others in colour, in its marker and, from the ninth on, in its line. */
import {
  symbol,
  symbolCircle,
  symbolCross,
  symbolDiamond,
  symbolSquare,
  symbolStar,
  symbolTriangle,
  symbolWye,
} from 'd3-shape';

const COLOURS = 8;
const SHAPES = [
  symbolCircle,
  symbolSquare,
  symbolTriangle,
  symbolDiamond,
  symbolCross,
  symbolStar,
  symbolWye,
];
const DASHES = ['none', '6 3', '1 4'];

export function toneOf(series: number): string {
  return `tone-${series % COLOURS}`;
}

export function markerOf(series: number): string {
  return symbol(SHAPES[series % SHAPES.length], 38)() ?? '';
}

export function dashOf(series: number): string {
  return DASHES[Math.floor(series / COLOURS) % DASHES.length];
}
