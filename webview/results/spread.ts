/** Moves labels apart by `gap`, as little as it can, and keeps them from `top` to `bottom`. */
export function spread(
  wanted: readonly number[],
  gap: number,
  top: number,
  bottom: number,
): number[] {
  const order = [...wanted.keys()].sort((x, y) => wanted[x] - wanted[y]);
  // Neighbours that touch become one block, centred on where its members want to be.
  const blocks: { size: number; sum: number; start: number }[] = [];
  for (const index of order) {
    let [size, sum] = [1, wanted[index]];
    const start = (): number =>
      Math.max(top, Math.min(sum / size - ((size - 1) * gap) / 2, bottom - (size - 1) * gap));
    for (let last; (last = blocks.at(-1)) && last.start + last.size * gap > start(); blocks.pop()) {
      size += last.size;
      sum += last.sum;
    }
    blocks.push({ size, sum, start: start() });
  }
  const places = blocks.flatMap(({ size, start }) =>
    Array.from({ length: size }, (_, i) => start + i * gap),
  );
  return wanted.map((_, index) => places[order.indexOf(index)]);
}
