/** Step functions over time, stored as the events at which they change. */
import type { SpanState } from '../protocol';
import type { TimeColumn } from '../trace/column';

/** The state of a track at which nothing is drawn. Any other is 1 + an index into `states`. */
export const IDLE = 0;

/** From `events[i]` on, and until the next change, the track is in the state `values[i]`. */
export interface Track {
  events: Uint32Array;
  values: Uint8Array;
  states: readonly SpanState[];
}

/**
 * One track for each thread, lock or CPU, packed into two arrays at five bytes a change. It takes
 * the same changes twice: once to count them and, after `allocate`, once to store them.
 */
export class TrackFamily {
  private readonly starts: Uint32Array;
  private readonly cursors: Uint32Array;
  private events = new Uint32Array(0);
  private values = new Uint8Array(0);
  private counting = true;

  constructor(
    readonly size: number,
    readonly states: readonly SpanState[],
  ) {
    this.starts = new Uint32Array(size + 1);
    this.cursors = new Uint32Array(size);
  }

  change(track: number, event: number, value: number): void {
    const at = this.cursors[track]++;
    if (this.counting) return;
    this.events[at] = event;
    this.values[at] = value;
  }

  allocate(): void {
    const { starts, cursors, size } = this;
    for (let track = 0; track < size; track++) {
      starts[track + 1] = starts[track] + cursors[track];
      cursors[track] = starts[track];
    }
    this.events = new Uint32Array(starts[size]);
    this.values = new Uint8Array(starts[size]);
    this.counting = false;
  }

  changesOf(track: number): number {
    return track >= 0 && track < this.size ? this.starts[track + 1] - this.starts[track] : 0;
  }

  track(track: number): Track {
    const start = this.starts[track] ?? 0;
    const end = start + this.changesOf(track);
    return {
      events: this.events.subarray(start, end),
      values: this.values.subarray(start, end),
      states: this.states,
    };
  }
}

/** How many of the track's changes have happened by `limit`. */
export function changesBy(track: Track, time: TimeColumn, limit: number): number {
  let low = 0;
  let high = track.events.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (time.get(track.events[middle]) <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** When change number `change` happens. The one past the last is the end of the trace. */
export function timeOfChange(track: Track, time: TimeColumn, change: number): number {
  return time.get(change < track.events.length ? track.events[change] : time.length - 1);
}
