/** Fits a long line of things into a few places. */

/** The items from `from` up to `to` share one place. */
export interface Run {
  from: number;
  to: number;
}

/**
 * Splits `count` items into at most `places` runs. The `wanted` indexes get a place of their own
 * first, in that order, and then the items at the front.
 */
export function fold(count: number, places: number, wanted: readonly number[]): Run[] {
  const front = Array.from({ length: Math.min(count, places) }, (_, index) => index);
  if (count <= places) return runsAround(front, count);
  let kept: number[] = [];
  for (const index of [...wanted, ...front]) {
    if (index < 0 || index >= count || kept.includes(index)) continue;
    const more = [...kept, index].sort((a, b) => a - b);
    if (runsAround(more, count).length <= places) kept = more;
  }
  return runsAround(kept, count);
}

function runsAround(kept: readonly number[], count: number): Run[] {
  const runs: Run[] = [];
  let from = 0;
  for (const index of kept) {
    if (index > from) runs.push({ from, to: index });
    from = index + 1;
    runs.push({ from: index, to: from });
  }
  return from < count ? [...runs, { from, to: count }] : runs;
}

/** At most `places` of `all`, in their own order, with the `wanted` ones among them. */
export function pick<Item>(all: readonly Item[], places: number, wanted: readonly Item[]): Item[] {
  if (all.length <= places) return [...all];
  const known = new Set(all);
  const chosen = new Set(
    [...new Set([...wanted, ...all])].filter((item) => known.has(item)).slice(0, places),
  );
  return all.filter((item) => chosen.has(item));
}
