/**
 * The indexes of the first `length` times in rising order. Equal times go by `rank`, and then as
 * they came.
 *
 * Recorders write long sorted runs, one thread at a time, so this merges the runs that it finds.
 */
export function orderByTime(
  time: Float64Array,
  length: number,
  rank?: Int32Array,
  scratch = new Uint32Array(2 * length),
): Uint32Array {
  const isBefore: IsBefore = (x, y) =>
    time[x] < time[y] || (time[x] === time[y] && rank !== undefined && rank[x] < rank[y]);
  const order = scratch.subarray(0, length).fill(0, 0, 1);
  let starts = [0];
  for (let i = 1; i < length; i++) {
    order[i] = i;
    if (isBefore(i, i - 1)) starts.push(i);
  }
  starts.push(length);

  const spare = scratch.subarray(length);
  while (starts.length > 2) {
    const merged: number[] = [];
    for (let run = 0; run + 1 < starts.length; run += 2) {
      merged.push(starts[run]);
      if (run + 2 < starts.length)
        merge(isBefore, order, spare, starts[run], starts[run + 1], starts[run + 2]);
    }
    merged.push(length);
    starts = merged;
  }
  return order;
}

type IsBefore = (x: number, y: number) => boolean;

/** Merges two neighbouring runs in place, touching only the part where they overlap. */
function merge(
  isBefore: IsBefore,
  order: Uint32Array,
  spare: Uint32Array,
  start: number,
  middle: number,
  end: number,
): void {
  let out = middle;
  while (out > start && isBefore(order[middle], order[out - 1])) out--;

  const leftCount = middle - out;
  spare.set(order.subarray(out, middle));
  let left = 0;
  let right = middle;
  while (left < leftCount && right < end) {
    order[out++] = isBefore(order[right], spare[left]) ? order[right++] : spare[left++];
  }
  order.set(spare.subarray(left, leftCount), out);
}
