/** The container: a header, then chunks that each carry a checksum. */
import { buf as crc32 } from 'crc-32';
import { UserError } from '../../errors';
import type { ByteSource } from '../../trace/source';

const MAGIC = [0x89, ...new TextEncoder().encode('LOCKTRACE\r\n')];
const VERSION = 1;
export const HEADER_BYTES = 16;
export const CHUNK_HEADER_BYTES = 12;

export interface Chunk {
  tag: string;
  /** Of the payload. */
  offset: number;
  length: number;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** True also for a file that is cut inside the magic number, so that it gets the right error. */
export function hasMagic(source: ByteSource): boolean {
  const start = source.read(0, MAGIC.length);
  return start.length > 0 && start.every((byte, i) => byte === MAGIC[i]);
}

export function checkHeader(source: ByteSource): void {
  if (source.size < HEADER_BYTES) throw new UserError('it is cut short, inside its header.');
  const version = viewOf(source.read(0, HEADER_BYTES)).getUint32(MAGIC.length, true);
  if (version === 0) throw new UserError('its header is damaged.');
  if (version > VERSION) {
    throw new UserError(
      `it has format version ${version}, and this Lockscope reads up to ${VERSION}. Upgrade Lockscope.`,
    );
  }
}

/** Every chunk that the file is long enough to hold. Checksums are not looked at. */
export function* chunksOf(source: ByteSource, from = HEADER_BYTES): Generator<Chunk> {
  for (let at = from; at + CHUNK_HEADER_BYTES <= source.size;) {
    const header = source.read(at, CHUNK_HEADER_BYTES);
    const tag = String.fromCharCode(...header.subarray(0, 4));
    const length = viewOf(header).getUint32(4, true);
    const offset = at + CHUNK_HEADER_BYTES;
    at = offset + length;
    if (at <= source.size) yield { tag, offset, length };
  }
}

/** The payload, valid until the source's next read, or `undefined` if the chunk is damaged. */
export function verifiedPayload(source: ByteSource, chunk: Chunk): Uint8Array | undefined {
  const bytes = source.read(chunk.offset - CHUNK_HEADER_BYTES, CHUNK_HEADER_BYTES + chunk.length);
  const payload = bytes.subarray(CHUNK_HEADER_BYTES);
  return checksum(bytes) === viewOf(bytes).getInt32(8, true) ? payload : undefined;
}

function checksum(chunk: Uint8Array): number {
  return crc32(chunk.subarray(CHUNK_HEADER_BYTES), crc32(chunk.subarray(0, 8)));
}

export function encodeHeader(): Uint8Array {
  return Uint8Array.of(...MAGIC, VERSION, 0, 0, 0);
}

export function encodeChunk(tag: string, payload: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(CHUNK_HEADER_BYTES + payload.length);
  bytes.set(new TextEncoder().encode(tag));
  bytes.set(payload, CHUNK_HEADER_BYTES);
  viewOf(bytes).setUint32(4, payload.length, true);
  viewOf(bytes).setInt32(8, checksum(bytes), true);
  return bytes;
}

export function encodeJsonChunk(tag: string, value: object): Uint8Array {
  return encodeChunk(tag, new TextEncoder().encode(JSON.stringify(value)));
}

export function decodeJsonObject(payload: Uint8Array): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(new TextDecoder().decode(payload));
    if (typeof value === 'object' && value !== null) return value as Record<string, unknown>;
  } catch {
    // Reported below, like any other value that is no object.
  }
  throw new UserError('it is damaged: a chunk that should hold a JSON object does not.');
}
