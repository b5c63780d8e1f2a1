/** Cuts a stream of bytes into perf's records, and unpacks the compressed ones. */
import { Decompress } from 'fzstd';
import { UserError } from '../../../errors';

export const Record = {
  Mmap: 1,
  Lost: 2,
  Comm: 3,
  Fork: 7,
  Sample: 9,
  Mmap2: 10,
  LostSamples: 13,
  Switch: 14,
  SwitchCpuWide: 15,
  Attribute: 64,
  TracingData: 66,
  Auxtrace: 71,
  Feature: 80,
  Compressed: 81,
  Compressed2: 83,
} as const;

export const RECORD_HEADER_BYTES = 8;
const MAX_TRACING_DATA_BYTES = 256 << 20;
/** zstd's highest level has a window of 128 MiB. */
const MAX_WINDOW_LOG = 27;
const MAX_EXPANSION = 2000;

/** The record lies in `view` from `at` on, header included. It is valid only during the call. */
export type RecordVisitor = (type: number, view: DataView, at: number, size: number) => void;

/** Throws a `RangeError` where the stream is damaged. */
export class RecordStream {
  /** The beginning of a record that goes on in the next bytes. */
  private rest = new Uint8Array(0);
  private toSkip = 0;
  private unpacker?: Unpacker;

  constructor(
    private readonly littleEndian: boolean,
    private readonly visit: RecordVisitor,
    private readonly isUnpacked = false,
  ) {}

  get isInsideRecord(): boolean {
    return (
      this.rest.length > 0 || this.toSkip > 0 || (this.unpacker?.records.isInsideRecord ?? false)
    );
  }

  push(bytes: Uint8Array): void {
    let at = 0;
    // Only the one record that spans two pushes is copied: first its header, and then its body.
    while (this.rest.length > 0 && at < bytes.length) {
      const missing = this.lengthAt(viewOf(this.rest), 0) - this.rest.length;
      const joined = new Uint8Array(this.rest.length + Math.min(missing, bytes.length - at));
      joined.set(this.rest);
      joined.set(bytes.subarray(at, (at += joined.length - this.rest.length)), this.rest.length);
      this.rest = joined.subarray(this.cut(joined, 0));
    }
    if (at < bytes.length) this.rest = bytes.slice(this.cut(bytes, at));
  }

  /** Visits the whole records from `at` on, and returns where they end. */
  private cut(bytes: Uint8Array, at: number): number {
    const { littleEndian } = this;
    const view = viewOf(bytes);
    for (;;) {
      if (this.toSkip > 0) {
        const skipped = Math.min(this.toSkip, bytes.length - at);
        this.toSkip -= skipped;
        at += skipped;
      }
      const size = this.lengthAt(view, at);
      if (at + size > bytes.length) return at;
      const type = view.getUint32(at, littleEndian);
      const body = at + RECORD_HEADER_BYTES;
      if (type === Record.Auxtrace) this.toSkip = Number(view.getBigUint64(body, littleEndian));
      else if (type === Record.Compressed) this.unpack(bytes.slice(body, at + size));
      else if (type !== Record.Compressed2) this.visit(type, view, at, size);
      else
        this.unpack(
          bytes.slice(
            body + 8,
            Math.min(at + size, body + 8 + Number(view.getBigUint64(body, littleEndian))),
          ),
        );
      at += size;
    }
  }

  /** How many bytes the record needs, as far as those that are there can tell. */
  private lengthAt(view: DataView, at: number): number {
    if (at + RECORD_HEADER_BYTES > view.byteLength) return RECORD_HEADER_BYTES;
    const size = view.getUint16(at + 6, this.littleEndian);
    if (size < RECORD_HEADER_BYTES) throw new RangeError('A record is shorter than its header.');
    if (at + size > view.byteLength || view.getUint32(at, this.littleEndian) !== Record.TracingData)
      return size;
    const following = view.getUint32(at + RECORD_HEADER_BYTES, this.littleEndian);
    if (following > MAX_TRACING_DATA_BYTES) throw new RangeError('The tracing data is too large.');
    return size + following;
  }

  private unpack(payload: Uint8Array): void {
    if (this.isUnpacked) throw new RangeError('A compressed record lies in another.');
    this.unpacker ??= new Unpacker(new RecordStream(this.littleEndian, this.visit, true), payload);
    this.unpacker.push(payload);
  }
}

/** The payloads together are one zstd frame that never ends, and a record may span two of them. */
class Unpacker {
  private readonly blocks: Uint8Array[] = [];
  private readonly decoder = new Decompress((block) => this.take(block));
  private allowance = 16 << 20;

  constructor(
    readonly records: RecordStream,
    first: Uint8Array,
  ) {
    const isSingleSegment = first[4] & 0x20;
    if (isSingleSegment || 10 + (first[5] >> 3) > MAX_WINDOW_LOG)
      throw new RangeError('The zstd window is too large.');
  }

  push(payload: Uint8Array): void {
    this.allowance += MAX_EXPANSION * payload.length;
    try {
      this.decoder.push(payload);
    } catch (error) {
      throw error instanceof UserError ? error : new RangeError('The zstd data is damaged.');
    }
    for (const block of this.blocks.splice(0)) this.records.push(block);
  }

  private take(block: Uint8Array): void {
    if ((this.allowance -= block.length) < 0) {
      throw new UserError(`it unpacks to more than the limit of ${MAX_EXPANSION} times its size.`);
    }
    this.blocks.push(block);
  }
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
