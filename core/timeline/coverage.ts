/**
 * A track from afar. Its summary holds the running total of time in each state at every 32nd
 * change, so a column's content is a difference of two totals, however many changes lie between.
 */
import type { Coverage, Viewport } from '../protocol';
import type { TimeColumn } from '../trace/column';
import { countUpTo } from '../trace/trace';
import { IDLE, timeOfChange, type Track } from './tracks';

const BLOCK = 32;
const FULL = 9;

export interface Summary {
  /** When each block starts. One more entry holds the end of the trace. */
  starts: Float64Array;
  /** For each entry of `starts`, the time spent in each state until then. */
  totals: Float64Array;
}

export function summarize(track: Track, time: TimeColumn): Summary {
  const width = track.states.length;
  const blocks = Math.ceil(track.events.length / BLOCK);
  const starts = new Float64Array(blocks + 1);
  const totals = new Float64Array((blocks + 1) * width);
  const running = new Float64Array(width);
  let since = timeOfChange(track, time, 0);
  for (let block = 0; block < blocks; block++) {
    starts[block] = since;
    const end = Math.min((block + 1) * BLOCK, track.events.length);
    for (let change = block * BLOCK; change < end; change++) {
      const until = timeOfChange(track, time, change + 1);
      if (track.values[change] !== IDLE) running[track.values[change] - 1] += until - since;
      since = until;
    }
    totals.set(running, (block + 1) * width);
  }
  starts[blocks] = since;
  return { starts, totals };
}

/** Nothing is drawn more than one column from where it happened. */
export function coverageOf(
  track: Track,
  summary: Summary,
  time: TimeColumn,
  { from, to, columns }: Viewport,
): Coverage[] {
  const step = (to - from) / columns;
  const reader = new TotalsReader(track, summary, time, step);
  const levels = track.states.map(() => new Uint8Array(columns));
  const before = reader.advance(from).slice();
  for (let column = 0; column < columns; column++) {
    const after = reader.advance(from + (column + 1) * step);
    for (let state = 0; state < levels.length; state++) {
      const share = (after[state] - before[state]) / step;
      // The briefest preemption must still show.
      if (share > 1e-9) levels[state][column] = Math.max(1, Math.round(Math.min(share, 1) * FULL));
      before[state] = after[state];
    }
  }
  return track.states.flatMap((state, i) =>
    levels[i].some(Boolean) ? [{ state, levels: levels[i].join('') }] : [],
  );
}

/** Reads a track's running totals at times that never fall. */
class TotalsReader {
  private readonly totals: Float64Array;
  private block = -1;
  private change = 0;
  private reached = 0;

  constructor(
    private readonly track: Track,
    private readonly summary: Summary,
    private readonly time: TimeColumn,
    /** Blocks that last no longer than this are never opened. */
    private readonly tolerance: number,
  ) {
    this.totals = new Float64Array(track.states.length);
  }

  advance(limit: number): Float64Array {
    const { starts, totals: stored } = this.summary;
    const { totals } = this;
    const block = countUpTo(starts, limit) - 1;
    if (block < 0) return totals;
    const at = block * totals.length;
    const length = block + 1 < starts.length ? starts[block + 1] - starts[block] : 0;

    if (length <= this.tolerance) {
      const part = length === 0 ? 0 : (limit - starts[block]) / length;
      for (let i = 0; i < totals.length; i++) {
        const inBlock = part === 0 ? 0 : stored[at + totals.length + i] - stored[at + i];
        totals[i] = stored[at + i] + part * inBlock;
      }
      return totals;
    }
    if (block !== this.block) {
      for (let i = 0; i < totals.length; i++) totals[i] = stored[at + i];
      this.block = block;
      this.change = block * BLOCK;
      this.reached = starts[block];
    }
    this.walkTo(limit);
    return totals;
  }

  private walkTo(limit: number): void {
    while (this.reached < limit) {
      const next = timeOfChange(this.track, this.time, this.change + 1);
      const until = Math.min(next, limit);
      const value = this.track.values[this.change];
      if (value !== IDLE) this.totals[value - 1] += until - this.reached;
      this.reached = until;
      if (next <= limit) this.change++;
    }
  }
}
