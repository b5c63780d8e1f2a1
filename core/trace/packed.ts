/** A loaded trace as text that a page can carry. Only the same release of Lockscope reads it back. */
import { deflateSync, inflateSync, strFromU8, strToU8 } from 'fflate';
import type { Samples } from './samples';
import { seal } from './seal';
import type { Columns, Tables, Trace } from './trace';

const COLUMNS = {
  time: Float64Array,
  kind: Uint8Array,
  flags: Uint8Array,
  thread: Int32Array,
  by: Int32Array,
  lock: Int32Array,
  cpu: Int16Array,
  socket: Int16Array,
  a: Int32Array,
  b: Int32Array,
  point: Int16Array,
} satisfies Record<keyof Columns, unknown>;
const NAMES = Object.keys(COLUMNS) as (keyof Columns)[];

type SampleColumn = 'time' | 'what' | 'thread' | 'pose';
type Head = Omit<Tables, 'samples'> & {
  length: number;
  lateness: [number, number][];
  samples?: Omit<Samples, SampleColumn> & Record<SampleColumn, number[]>;
};

function packBytes(bytes: Uint8Array): string {
  return btoa(strFromU8(deflateSync(bytes), true));
}

function unpackBytes(packed: string): Uint8Array {
  return inflateSync(strToU8(atob(packed), true));
}

export function packText(text: string): string {
  return packBytes(strToU8(text));
}

export function unpackText(packed: string): string {
  return strFromU8(unpackBytes(packed));
}

/** A column's first bytes, then its second bytes and so on, compress far better than its numbers. */
function transposed(bytes: Uint8Array, rows: number, columns: number): Uint8Array<ArrayBuffer> {
  const result = new Uint8Array(rows * columns);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      result[column * rows + row] = bytes[row * columns + column];
    }
  }
  return result;
}

export function packTrace(trace: Trace): string {
  const { length, meta, threads, locks, sites, points } = trace;
  const lateness = [...trace.late].flatMap((late, event): Head['lateness'] =>
    late === 0 ? [] : [[event, late]],
  );
  const tables: Head = { length, meta, threads, locks, sites, points, lateness };
  if (trace.samples) {
    const { time, what, thread, pose, ...rest } = trace.samples;
    tables.samples = {
      ...rest,
      time: [...time],
      what: [...what],
      thread: [...thread],
      pose: [...pose],
    };
  }
  const columns = NAMES.map((name) => {
    const { buffer, BYTES_PER_ELEMENT: width } = new COLUMNS[name]([...trace[name]]);
    return packBytes(transposed(new Uint8Array(buffer), length, width));
  });
  return [packText(JSON.stringify(tables)), ...columns].join(' ');
}

export function unpackTrace(packed: string): Trace {
  const [first, ...rest] = packed.split(' ');
  const { samples, ...tables } = JSON.parse(unpackText(first)) as Head;
  const columns = NAMES.map((name, i) => {
    const Column = COLUMNS[name];
    const bytes = transposed(unpackBytes(rest[i]), Column.BYTES_PER_ELEMENT, tables.length);
    return [name, new Column(bytes.buffer)];
  });
  return seal({
    ...tables,
    ...(Object.fromEntries(columns) as Columns),
    lateness: new Map(tables.lateness),
    ...(samples && {
      samples: {
        ...samples,
        time: Float64Array.from(samples.time),
        what: Uint8Array.from(samples.what),
        thread: Int32Array.from(samples.thread),
        pose: Int32Array.from(samples.pose),
      },
    }),
  });
}
