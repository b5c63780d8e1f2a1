/**
 * The indexes of the first `length` times in rising order, equal times as they came.
 *
 * Recorders write long sorted runs, one thread at a time, so this merges the runs that it finds.
 */
export function orderByTime(time: Float64Array, length: number, scratch: ArrayBuffer): Uint32Array {
  const order = new Uint32Array(length);
  let starts = [0];
  for (let i = 1; i < length; i++) {
    order[i] = i;
    if (time[i] < time[i - 1]) starts.push(i);
  }
  starts.push(length);

  const spare = new Uint32Array(scratch, 0, length);
  while (starts.length > 2) {
    const merged: number[] = [];
    for (let run = 0; run + 1 < starts.length; run += 2) {
      merged.push(starts[run]);
      if (run + 2 < starts.length)
        merge(time, order, spare, starts[run], starts[run + 1], starts[run + 2]);
    }
    merged.push(length);
    starts = merged;
  }
  return order;
}

/** Merges two neighbouring runs in place, touching only the part where they overlap. */
function merge(
  time: Float64Array,
  order: Uint32Array,
  spare: Uint32Array,
  start: number,
  middle: number,
  end: number,
): void {
  const firstRight = time[order[middle]];
  let out = middle;
  while (out > start && time[order[out - 1]] > firstRight) out--;

  const leftCount = middle - out;
  spare.set(order.subarray(out, middle));
  let left = 0;
  let right = middle;
  while (left < leftCount && right < end) {
    order[out++] = time[order[right]] < time[spare[left]] ? order[right++] : spare[left++];
  }
  order.set(spare.subarray(left, leftCount), out);
}
