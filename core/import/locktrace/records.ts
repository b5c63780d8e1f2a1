/** The records of an `EVNT`, `SWCH` or `OPEN` chunk. Each states only what differs from before. */
import type { Rows } from '../../trace/rows';
import { Kind, NONE } from '../../trace/schema';
import type { ClockLine } from './clock';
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

const PLAIN_FIELDS = Field.Lock | Field.A | Field.B;
/** With those and the time, each in three bytes. */
const LONGEST_PLAIN = 14;

/** Four times a difference of at most three bytes, plus its length. 0 for a longer one. */
function shortSigned(bytes: Uint8Array, at: number): number {
  let zigzag = bytes[at];
  let length = 1;
  if (zigzag >= 0x80) {
    zigzag = (zigzag & 0x7f) | (bytes[at + length++] << 7);
    if (zigzag >= 0x4000) zigzag = (zigzag & 0x3fff) | (bytes[at + length++] << 14);
    if (zigzag >= 0x200000) return 0;
  }
  return (((zigzag >> 1) ^ -(zigzag & 1)) << 2) | length;
}

/** What a run of one thread's sections needs. The arrays are by id, and hold `NONE` for a new one. */
export interface SectionRun {
  locks: Int32Array;
  sites: Int32Array;
  points: Int32Array;
  isReleaseSite: Uint8Array;
  line: ClockLine;
  from: number;
  to: number;
  thread: number;
  cpu: number;
  socket: number;
}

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

  /**
   * The common case, without a call for each record: reads on while the records are acquisitions and
   * releases that `run` knows all about, and appends their events if there are `rows`. Returns the
   * earliest one's time.
   */
  readSections(run: SectionRun, rows?: Rows): number {
    const { cursor, flagsOfKind, bOfKind, pointOfKind } = this;
    const { bytes } = cursor;
    const { locks, sites, isReleaseSite, points, thread, cpu, socket } = run;
    const { fromTicks, toTicks, baseTicks, baseNs, slope } = run.line;
    const { from, to } = run;
    rows?.reserve(this.remaining);
    const out = rows?.columns;
    const start = rows?.length ?? 0;
    const end = start + this.remaining;
    let row = start;
    let { at } = cursor;
    let { time: ticks, lock, a } = this;
    let earliest = Infinity;
    for (; row < end && at + LONGEST_PLAIN <= bytes.length; row++) {
      const kind = bytes[at];
      const fields = bytes[at + 1];
      if ((kind !== Kind.Acquire && kind !== Kind.Release) || (fields & ~PLAIN_FIELDS) !== 0) break;
      let next = at + 2;
      let step = shortSigned(bytes, next);
      const ownTicks = ticks + (step >> 2);
      next += step & 3;
      let isShort = step !== 0;
      let ownLock = lock;
      let ownA = a;
      let b = bOfKind[kind];
      if (fields & Field.Lock) {
        isShort = (step = shortSigned(bytes, next)) !== 0 && isShort;
        ownLock = (lock + (step >> 2)) | 0;
        next += step & 3;
      }
      if (fields & Field.A) {
        isShort = (step = shortSigned(bytes, next)) !== 0 && isShort;
        ownA = (a + (step >> 2)) | 0;
        next += step & 3;
      }
      if (fields & Field.B) {
        isShort = (step = shortSigned(bytes, next)) !== 0 && isShort;
        b = (b + (step >> 2)) | 0;
        next += step & 3;
      }
      const time = baseNs + Math.floor((ownTicks - baseTicks) * slope);
      if (!isShort || ownTicks < fromTicks || ownTicks >= toTicks || time < from || time > to)
        break;
      const point = pointOfKind[kind];
      if (ownLock >>> 0 >= locks.length || b >= sites.length || point >= points.length) break;
      const site = b > 0 ? sites[b] : NONE;
      const isNew = b > 0 && (site === NONE || (kind === Kind.Release && isReleaseSite[b] === 0));
      if (isNew || locks[ownLock] === NONE || (point > 0 && points[point] === NONE)) break;

      at = next;
      ticks = ownTicks;
      lock = ownLock;
      a = ownA;
      bOfKind[kind] = b;
      if (time < earliest) earliest = time;
      if (out === undefined) continue;
      out.time[row] = time;
      out.kind[row] = kind;
      out.flags[row] = flagsOfKind[kind];
      out.thread[row] = out.by[row] = thread;
      out.lock[row] = locks[lock];
      out.cpu[row] = cpu;
      out.socket[row] = socket;
      out.a[row] = a === NONE ? NONE : a & 0x7fffffff;
      out.b[row] = site;
      out.point[row] = points[point];
    }
    this.remaining -= row - start;
    if (rows) rows.length = row;
    cursor.at = at;
    this.time = ticks;
    this.lock = lock;
    this.a = a;
    return earliest;
  }

  /** Whether `readSections` may get anywhere. */
  get isAtSection(): boolean {
    const { bytes, at } = this.cursor;
    const isSection = bytes[at] === Kind.Acquire || bytes[at] === Kind.Release;
    return isSection && (bytes[at + 1] & ~PLAIN_FIELDS) === 0 && this.other === 0;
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
