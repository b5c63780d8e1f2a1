import { metricsIn, type Figures, type Measured } from '../protocol';

/** The run with the median throughput, with the range of every figure over all runs. */
export function medianRun<Run extends Measured>(runs: readonly Run[]): Run {
  const byThroughput = runs.toSorted(
    (x, y) => (x.figures.throughput ?? 0) - (y.figures.throughput ?? 0),
  );
  const median = byThroughput[(runs.length - 1) >> 1];
  const extreme = (pick: (...values: number[]) => number): Figures =>
    Object.fromEntries(
      metricsIn([median]).map((id) => [
        id,
        pick(...runs.flatMap(({ figures }) => figures[id] ?? [])),
      ]),
    );
  return runs.length < 2
    ? median
    : { ...median, lowest: extreme(Math.min), highest: extreme(Math.max) };
}
