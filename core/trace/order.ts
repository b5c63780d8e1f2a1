import { orderByCause, type OrderContext } from './cause-order';
import { orderByTime } from './time-order';
import type { Columns } from './trace';

/**
 * Cuts each column to `length` values, puts them in replay order, and makes `time` monotonic.
 * Returns the original stamps of the events whose time that changed.
 */
export function orderEvents(
  columns: Columns,
  length: number,
  context: OrderContext,
): Map<number, number> {
  // Fresh memory costs a page fault for every 4 KiB, so all steps share this one buffer.
  const scratch = new ArrayBuffer(8 * length);
  const order = orderByTime(columns.time, length, scratch);
  const firstMoved = orderByCause(columns, order, context, scratch);

  [columns.thread, columns.by] = permutePair(columns.thread, columns.by, order, scratch);
  [columns.a, columns.b] = permutePair(columns.a, columns.b, order, scratch);
  permuteNarrow(columns, order, scratch);
  const time = new Float64Array(scratch);
  const stamps = columns.time;
  for (let i = 0; i < length; i++) time[i] = stamps[order[i]];
  columns.time = time;
  // The order is read for the last time, so the last column can take its place.
  const lock = new Int32Array(order.buffer);
  const locks = columns.lock;
  for (let i = 0; i < length; i++) lock[i] = locks[order[i]];
  columns.lock = lock;

  const lateStamps = new Map<number, number>();
  for (let i = length - 2; i >= firstMoved; i--) {
    if (time[i] <= time[i + 1]) continue;
    lateStamps.set(i, time[i]);
    time[i] = time[i + 1];
  }
  return lateStamps;
}

function permutePair(
  x: Int32Array,
  y: Int32Array,
  order: Uint32Array,
  scratch: ArrayBuffer,
): [Int32Array, Int32Array] {
  const { length } = order;
  const xs = new Int32Array(scratch, 0, length);
  const ys = new Int32Array(scratch, 4 * length, length);
  for (let i = 0; i < length; i++) {
    xs[i] = x[order[i]];
    ys[i] = y[order[i]];
  }
  return [storedIn(x, xs), storedIn(y, ys)];
}

/** These five take eight bytes together. */
function permuteNarrow(columns: Columns, order: Uint32Array, scratch: ArrayBuffer): void {
  const { length } = order;
  const { cpu, socket, point, kind, flags } = columns;
  const [cpus, sockets, points] = [0, 2, 4].map(
    (at) => new Int16Array(scratch, at * length, length),
  );
  const [kinds, allFlags] = [6, 7].map((at) => new Uint8Array(scratch, at * length, length));
  for (let i = 0; i < length; i++) {
    const event = order[i];
    cpus[i] = cpu[event];
    sockets[i] = socket[event];
    points[i] = point[event];
    kinds[i] = kind[event];
    allFlags[i] = flags[event];
  }
  columns.cpu = storedIn(cpu, cpus);
  columns.socket = storedIn(socket, sockets);
  columns.point = storedIn(point, points);
  columns.kind = storedIn(kind, kinds);
  columns.flags = storedIn(flags, allFlags);
}

function storedIn<Column extends Columns[keyof Columns]>(column: Column, values: Column): Column {
  column.set(values);
  return column.subarray(0, values.length) as Column;
}
