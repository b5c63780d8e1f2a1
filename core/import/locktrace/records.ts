/** The records of an `EVNT`, `SWCH` or `OPEN` chunk. Each states only what differs from before. */
import { viewOf } from './chunks';
import { Cursor, malformed } from './cursor';

const HEADER_BYTES = 20;
const SHORTEST_RECORD = 3;

export const Field = {
  Flags: 1,
  Lock: 2,
  A: 4,
  B: 8,
  Thread: 16,
  Point: 32,
  Cpu: 64,
  By: 128,
} as const;

/** Kinds of record that become no event as they are. */
export const PrivateKind = {
  YieldEnd: 240,
  SwitchOut: 241,
  SwitchIn: 242,
  CopyRelease: 243,
} as const;

export interface RecordsHeader {
  /** One moment on both clocks. With an `EVNT` chunk, the file holds all that happened before. */
  ticks: bigint;
  ns: bigint;
  count: number;
}

export function readRecordsHeader(payload: Uint8Array): RecordsHeader {
  if (payload.length < HEADER_BYTES) throw malformed();
  const view = viewOf(payload);
  const count = view.getUint32(16, true);
  if (count * SHORTEST_RECORD > payload.length - HEADER_BYTES) throw malformed();
  return { ticks: view.getBigUint64(0, true), ns: view.getBigUint64(8, true), count };
}

/** Its fields are those of the record that `next` has reached, with ids as the file has them. */
export class RecordReader {
  /** Counted from `origin`. */
  time = 0;
  kind = 0;
  /** Those that the record states. */
  fields = 0;
  flags = 0;
  lock = 0;
  a = 0;
  b = 0;
  /** The thread that the record is about, or 0 for `by`. */
  other = 0;
  by = 0;
  point = 0;
  cpu = 0;

  private remaining: number;
  private first = true;
  private readonly cursor: Cursor;
  private readonly flagsOfKind = new Uint8Array(256);
  private readonly bOfKind = new Int32Array(256);
  private readonly pointOfKind = new Uint16Array(256);

  constructor(
    payload: Uint8Array,
    private readonly origin: bigint,
  ) {
    this.remaining = readRecordsHeader(payload).count;
    this.cursor = new Cursor(payload, HEADER_BYTES);
  }

  next(): boolean {
    if (this.remaining-- <= 0) return false;
    const { cursor } = this;
    const { bytes, at } = cursor;
    if (at + SHORTEST_RECORD > bytes.length) throw malformed();
    const kind = (this.kind = bytes[at]);
    const fields = (this.fields = bytes[at + 1]);
    cursor.at = at + 2;
    this.time += this.first ? this.firstTime() : cursor.signed();
    if (fields !== 0) this.readFields(kind, fields);
    this.flags = this.flagsOfKind[kind];
    this.b = this.bOfKind[kind];
    this.point = this.pointOfKind[kind];
    return true;
  }

  private readFields(kind: number, fields: number): void {
    const { cursor } = this;
    if (fields & Field.Flags) this.flagsOfKind[kind] = cursor.number();
    if (fields & Field.Lock) this.lock = (this.lock + cursor.signed()) | 0;
    if (fields & Field.A) this.a = (this.a + cursor.signed()) | 0;
    if (fields & Field.B) this.bOfKind[kind] += cursor.signed();
    if (fields & Field.Thread) this.other = cursor.number() | 0;
    if (fields & Field.Point) this.pointOfKind[kind] = cursor.number();
    if (fields & Field.Cpu) this.cpu = cursor.number() | 0;
    if (fields & Field.By) this.by = (this.by + cursor.signed()) | 0;
  }

  /** It differs from 0, so on a machine that has been up for weeks it passes 2^53. */
  private firstTime(): number {
    this.first = false;
    let zigzag = 0n;
    for (let byte = 0x80, shift = 0n; byte >= 0x80; shift += 7n) {
      if (shift > 63n) throw malformed();
      byte = this.cursor.byte();
      zigzag |= BigInt(byte & 0x7f) << shift;
    }
    return Number(BigInt.asIntN(64, ((zigzag >> 1n) ^ -(zigzag & 1n)) - this.origin));
  }
}
