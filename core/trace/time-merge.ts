/** Merges batches of events by time, and holds only those that overlap. */
import { Rows, type Columns } from './rows';
import { orderByTime } from './time-order';

const STEP = 1 << 14;

export interface Batch {
  /** None of its events is earlier. */
  first: number;
  load(into: Rows): void;
}

/**
 * Gives `take` the events in pieces, each as a list of indexes that it may change. Events with equal
 * times keep the order of `batches`. A batch with a straggler is loaded early, and only it waits.
 */
export function mergeByTime(
  batches: readonly Batch[],
  take: (columns: Columns, order: Uint32Array) => void,
  step = STEP,
): void {
  const due = [...batches.keys()].sort((x, y) => batches[x].first - batches[y].first || x - y);
  let [rows, spare] = [new Rows(), new Rows()];
  let [ranks, spareRanks] = [new Int32Array(0), new Int32Array(0)];
  let scratch = new Uint32Array(0);
  let left = 0;
  due.forEach((rank, turn) => {
    const before = rows.length;
    batches[rank].load(rows);
    const { length, columns } = rows;
    if (ranks.length < length) {
      const known = ranks;
      [ranks, spareRanks] = [0, 0].map(() => new Int32Array(2 * length));
      ranks.set(known);
      scratch = new Uint32Array(4 * length);
    }
    ranks.fill(rank, before, length);
    const limit = turn + 1 < due.length ? batches[due[turn + 1]].first : Infinity;
    if (limit < Infinity && length - left < Math.max(step, left)) return;

    const order = orderByTime(columns.time, length, ranks, scratch);
    let ready = length;
    while (ready > 0 && columns.time[order[ready - 1]] >= limit) ready--;
    left = length - ready;
    spare.length = 0;
    spare.gather(columns, order.subarray(ready));
    for (let i = 0; i < left; i++) spareRanks[i] = ranks[order[ready + i]];
    take(columns, order.subarray(0, ready));
    [rows, spare, ranks, spareRanks] = [spare, rows, spareRanks, ranks];
  });
}
