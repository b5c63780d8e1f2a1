/** The `JOIN` and `JEVT` chunks: a whole trace from the kernel, kept beside the recorded events. */
import { blankRow, TraceBuilder } from '../../trace/builder';
import { seal } from '../../trace/seal';
import { Kind, KINDS, NONE, type KindSpec, type Operand } from '../../trace/schema';
import type { LockInfo, Note, Site, ThreadInfo, TraceMeta } from '../../trace/tables';
import { stampOf, type Trace } from '../../trace/trace';
import { decodeJsonObject, encodeChunk, encodeJsonChunk } from './chunks';
import { Cursor, malformed } from './cursor';
import {
  isAmount,
  isDecimal,
  isFlag,
  isNote,
  isText,
  listOf,
  objectOf,
  oneOf,
} from '../../trace/shapes';

/** After the time, in this order. */
const FIELDS = ['kind', 'flags', 'thread', 'by', 'lock', 'cpu', 'socket', 'a', 'b'] as const;
const EVENTS_PER_CHUNK = 1 << 15;
const MAX_EVENT_BYTES = 64;
const MAX_CPU = 0x7fff;

interface Head {
  meta: Pick<TraceMeta, 'format' | 'epoch' | 'scheduling' | 'coverage' | 'lostEvents'> & {
    truncated: boolean;
    notes: Note[];
  };
  events: number;
  threads: ThreadInfo[];
  locks: LockInfo[];
  sites: Site[];
}

const isIndex = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= NONE;
const isHead = objectOf({
  meta: objectOf({
    format: isText,
    epoch: isDecimal,
    scheduling: oneOf('measured', 'none'),
    coverage: oneOf('all', 'contended', 'tail'),
    lostEvents: isAmount,
    truncated: isFlag,
    notes: listOf(isNote),
  }),
  events: isAmount,
  threads: listOf(objectOf({ tid: isIndex, pid: isIndex, name: isText })),
  locks: listOf(objectOf({ id: isText, name: isText, kind: isText, site: isIndex })),
  sites: listOf(
    objectOf({
      frames: listOf(objectOf({ file: isText, line: isAmount, function: isText })),
      user: isIndex,
    }),
  ),
});

export function encodeJoined(trace: Trace, isWanted?: (event: number) => boolean): Uint8Array[] {
  const { format, epoch, scheduling, coverage, lostEvents, truncated, notes } = trace.meta;
  const { threads, locks, sites } = trace;
  const all = Uint32Array.from(trace.kind, (_, event) => event);
  const wanted = isWanted ? all.filter(isWanted) : all;
  const events = wanted.length;
  const meta = { format, epoch, scheduling, coverage, lostEvents, truncated, notes };
  const chunks = [encodeJsonChunk('JOIN', { meta, events, threads, locks, sites })];
  const bytes = new Uint8Array(EVENTS_PER_CHUNK * MAX_EVENT_BYTES);
  const columns = FIELDS.map((field) => trace[field]);
  for (let first = 0; first < events; first += EVENTS_PER_CHUNK) {
    let at = 0;
    const put = (number: number): void => {
      for (; number >= 0x80; number = Math.floor(number / 0x80))
        bytes[at++] = (number % 0x80) | 0x80;
      bytes[at++] = number;
    };
    let time = 0;
    for (const event of wanted.subarray(first, first + EVENTS_PER_CHUNK)) {
      const step = stampOf(trace, event) - time;
      time += step;
      put(step < 0 ? -2 * step - 1 : 2 * step);
      for (const column of columns) put((column.get(event) + 1) >>> 0);
    }
    chunks.push(encodeChunk('JEVT', bytes.subarray(0, at)));
  }
  return chunks;
}

export class JoinedReader {
  private readonly head: Head;
  private readonly builder: TraceBuilder;
  private read = 0;

  /** `bytesLeft` in the file bound what a damaged count may allocate. */
  constructor(payload: Uint8Array, bytesLeft: number) {
    const object = decodeJsonObject(payload);
    if (!isHead(object)) throw malformed();
    this.head = object as unknown as Head;
    const { meta, events, threads, locks, sites } = this.head;
    const isSound =
      locks.every(({ site }) => site < sites.length) &&
      sites.every(({ frames, user }) => user >= 0 && user < frames.length);
    if (!isSound) throw malformed();
    const builder = new TraceBuilder(meta.format, Math.min(events, bytesLeft / 10) | 0);
    this.builder = builder;
    Object.assign(builder.meta, meta);
    for (const thread of threads) builder.threads.push(thread);
    for (const lock of locks) builder.locks.push(lock);
    for (const site of sites) builder.sites.push(site);
  }

  get isWhole(): boolean {
    return this.read === this.head.events;
  }

  addEvents(payload: Uint8Array): void {
    const cursor = new Cursor(payload);
    const row = blankRow();
    for (; !cursor.done; this.read++) {
      row.time += cursor.signed();
      for (const field of FIELDS) row[field] = (cursor.number() - 1) | 0;
      const spec = KINDS[row.kind as Kind] as KindSpec | undefined;
      if (!spec) continue;
      const isSound =
        Math.abs(row.time) < 2 ** 52 &&
        Math.min(row.thread, row.by) >= 0 &&
        Math.max(row.thread, row.by) < this.head.threads.length &&
        Math.min(row.cpu, row.socket) >= NONE &&
        Math.max(row.cpu, row.socket) <= MAX_CPU &&
        (row.lock !== NONE || (row.kind > Kind.Release && row.kind !== Kind.Enqueue)) &&
        this.fits(['lock', 'lock'], row.lock) &&
        this.fits(spec.a, row.a) &&
        this.fits(spec.b, row.b);
      if (!isSound) throw malformed();
      this.builder.append(row);
    }
  }

  finish(): Trace {
    return seal(this.builder.finish());
  }

  private fits(operand: Operand | undefined, value: number): boolean {
    const type = operand?.[1] ?? 'number';
    if (type === 'number') return true;
    const { length } = typeof type === 'string' ? this.head[`${type}s`] : type;
    return value >= NONE && value < length;
  }
}
