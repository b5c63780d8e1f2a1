/** A track from afar: how much of each column it spends in each state. */
import type { Coverage, Viewport } from '../protocol';
import { countUpTo } from '../trace/trace';
import { changesOf, IDLE, type Family, type Piece } from './tracks';

export const CELLS = 256;
const FULL_CELL = 255;
const FULL = 9;

/** For each state, a row of the shares that it has of the columns. */
class Raster {
  readonly shares: Float64Array;
  private readonly from: number;
  private readonly columns: number;
  private readonly scale: number;

  constructor({ from, to, columns }: Viewport, states: number) {
    this.shares = new Float64Array(states * columns);
    this.from = from;
    this.columns = columns;
    this.scale = columns / Math.max(to - from, 1);
  }

  addPiece(piece: Piece, key: number): void {
    const cells = piece.cells.get(key);
    if (cells) return this.addCells(piece, cells);
    const { times, values } = changesOf(piece, key);
    const end = this.from + this.columns / this.scale;
    for (let i = Math.max(countUpTo(times, this.from) - 1, 0); i < times.length; i++) {
      if (times[i] > end) break;
      if (values[i] === IDLE) continue;
      const until = i + 1 < times.length ? times[i + 1] : piece.to;
      this.add(values[i] - 1, Math.max(times[i], piece.from), until, 1);
    }
  }

  private addCells({ from, to }: Piece, cells: Uint8Array): void {
    const step = (to - from) / CELLS;
    for (let i = 0; i < cells.length; i++) {
      if (cells[i] === 0) continue;
      const start = from + (i % CELLS) * step;
      this.add(Math.floor(i / CELLS), start, start + step, cells[i] / FULL_CELL);
    }
  }

  private add(state: number, from: number, to: number, weight: number): void {
    const { shares, columns } = this;
    let left = Math.max((from - this.from) * this.scale, 0);
    const right = Math.min((to - this.from) * this.scale, columns);
    for (let column = left | 0; left < right; left = ++column)
      shares[state * columns + column] += weight * (Math.min(right, column + 1) - left);
  }
}

function levelsOf(
  pieces: readonly Piece[],
  key: number,
  states: number,
  viewport: Viewport,
  full: number,
): Uint8Array {
  const raster = new Raster(viewport, states);
  for (const piece of pieces) raster.addPiece(piece, key);
  const { shares } = raster;
  const levels = new Uint8Array(shares.length);
  // The briefest preemption must still show.
  for (let i = 0; i < levels.length; i++)
    if (shares[i] > 1e-9) levels[i] = Math.max(1, Math.round(Math.min(shares[i], 1) * full));
  return levels;
}

/** The track's cells in a piece that is made of these. */
export function cellsOf(pieces: readonly Piece[], key: number, states: number): Uint8Array {
  const viewport = { from: pieces[0].from, to: pieces[pieces.length - 1].to, columns: CELLS };
  const cells = levelsOf(pieces, key, states, viewport, FULL_CELL);
  return cells.slice(0, cells.findLastIndex(Boolean) + 1);
}

/** Nothing is drawn more than one column from where it happened, unless a cell is wider. */
export function coverageOf(
  pieces: readonly Piece[],
  key: number,
  { states }: Family,
  viewport: Viewport,
): Coverage[] {
  const { columns } = viewport;
  const all = levelsOf(pieces, key, states.length, viewport, FULL);
  return states.flatMap((state, i) => {
    const levels = all.subarray(i * columns, (i + 1) * columns);
    return levels.some(Boolean) ? [{ state, levels: levels.join('') }] : [];
  });
}
