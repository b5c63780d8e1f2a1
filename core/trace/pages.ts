/** One column's values for a page of events, in as few bytes as is quick. */
import { FIELDS } from './rows';

/** A page's columns, in the order in which they follow its times. */
export const STORED = [...FIELDS, 'late', 'pair'] as const;
export type Page = Record<(typeof STORED)[number], Int32Array> & { time: Float64Array };

/** A page begins with its width and a number: a constant column's value, or the first time. */
const HEAD_BYTES = 16;
const NARROW = { 1: Int8Array, 2: Int16Array, 4: Int32Array } as const;
const [CONSTANT, WIDE] = [0, 8];

/** What it returns is valid until its next call. */
export class PagePacker {
  private readonly bytes: Uint8Array<ArrayBuffer>;
  private readonly head: Float64Array;
  private readonly steps: Int32Array;

  constructor(pageEvents: number) {
    this.bytes = new Uint8Array(HEAD_BYTES + WIDE * pageEvents);
    this.head = new Float64Array(this.bytes.buffer, 0, 2);
    this.steps = new Int32Array(pageEvents);
  }

  numbers(values: Int32Array): Uint8Array {
    const first = values[0];
    if (isAll(values, first)) return this.page(CONSTANT, first, 0);
    let magnitude = 0;
    for (let i = 0; i < values.length && magnitude < 2 ** 15; i++)
      magnitude |= values[i] ^ (values[i] >> 31);
    return this.narrowed(values, magnitude, 0);
  }

  /** Times never fall, so their steps are small. */
  times(times: Float64Array): Uint8Array {
    const { length } = times;
    if (times[length - 1] - times[0] >= 2 ** 31) {
      new Float64Array(this.bytes.buffer, HEAD_BYTES, length).set(times);
      return this.page(WIDE, 0, length);
    }
    const steps = this.steps.subarray(0, length);
    let magnitude = 0;
    for (let i = 1; i < length; i++) magnitude |= steps[i] = (times[i] - times[i - 1]) | 0;
    return this.narrowed(steps, magnitude, times[0]);
  }

  private narrowed(values: Int32Array, magnitude: number, first: number): Uint8Array {
    const width = magnitude < 2 ** 7 ? 1 : magnitude < 2 ** 15 ? 2 : 4;
    new NARROW[width](this.bytes.buffer, HEAD_BYTES, values.length).set(values);
    return this.page(width, first, values.length);
  }

  private page(width: number, first: number, length: number): Uint8Array {
    this.head[0] = width;
    this.head[1] = first;
    return this.bytes.subarray(0, HEAD_BYTES + width * length);
  }
}

function isAll(values: Int32Array, value: number): boolean {
  let i = 0;
  // Four at a time, since most columns of a busy page are constant.
  for (const last = values.length - 4; i <= last; i += 4) {
    const front = (values[i] ^ value) | (values[i + 1] ^ value);
    if ((front | (values[i + 2] ^ value) | (values[i + 3] ^ value)) !== 0) return false;
  }
  while (i < values.length && values[i] === value) i++;
  return i === values.length;
}

function headOf({ buffer, byteOffset }: Uint8Array): Float64Array {
  return new Float64Array(buffer, byteOffset, 2);
}

/** The one value of all the page's events, if they have one. */
export function constantOf(page: Uint8Array): number | undefined {
  return page.length === HEAD_BYTES ? headOf(page)[1] | 0 : undefined;
}

export function unpackNumbers(page: Uint8Array, into: Int32Array): void {
  const [width, first] = headOf(page);
  if (width === CONSTANT) return void into.fill(first);
  const Narrow = NARROW[width as keyof typeof NARROW];
  into.set(new Narrow(page.buffer as ArrayBuffer, page.byteOffset + HEAD_BYTES, into.length));
}

export function unpackTimes(page: Uint8Array, into: Float64Array, steps: Int32Array): void {
  const [width, first] = headOf(page);
  if (width === WIDE)
    return into.set(new Float64Array(page.buffer, page.byteOffset + HEAD_BYTES, into.length));
  unpackNumbers(page, steps.subarray(0, into.length));
  for (let i = 0, time = first; i < into.length; i++) into[i] = time += steps[i];
}
