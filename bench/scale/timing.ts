export async function timed(action) {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

export function percentile(values, share) {
  return values.toSorted((x, y) => x - y)[Math.ceil(share * values.length) - 1];
}

/** The times of `count` runs, one after another. */
export async function sample(count, action) {
  const times = [];
  for (let run = 0; run < count; run++) times.push(await timed(() => action(run)));
  return times;
}

/** Spreads evenly over 0 to 1, in an order that jumps about. */
export function scatter(run) {
  return ((run + 1) * 0.618_033_988_749_895) % 1;
}
