import { orderByCause, type OrderContext } from './cause-order';
import { orderByTime } from './time-order';
import type { Columns } from './trace';

/**
 * Replaces each column by its first `length` values in replay order, and makes `time` monotonic.
 * Returns the original stamps of the events whose time that changed.
 */
export function orderEvents(
  columns: Columns,
  length: number,
  context: OrderContext,
): Map<number, number> {
  const order = orderByTime(columns.time, length);
  const firstMoved = orderByCause(columns, order, context);

  // One column at a time, so that the trace is never in memory twice.
  columns.time = gather(columns.time, order, new Float64Array(length));
  for (const name of ['thread', 'by', 'lock', 'a', 'b'] as const) {
    columns[name] = gather(columns[name], order, new Int32Array(length));
  }
  for (const name of ['cpu', 'socket', 'point'] as const) {
    columns[name] = gather(columns[name], order, new Int16Array(length));
  }
  for (const name of ['kind', 'flags'] as const) {
    columns[name] = gather(columns[name], order, new Uint8Array(length));
  }

  const { time } = columns;
  const lateStamps = new Map<number, number>();
  for (let i = length - 2; i >= firstMoved; i--) {
    if (time[i] <= time[i + 1]) continue;
    lateStamps.set(i, time[i]);
    time[i] = time[i + 1];
  }
  return lateStamps;
}

function gather<Column extends Columns[keyof Columns]>(
  from: Column,
  order: Uint32Array,
  to: Column,
): Column {
  for (let i = 0; i < order.length; i++) to[i] = from[order[i]];
  return to;
}
