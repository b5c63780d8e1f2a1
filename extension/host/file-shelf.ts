/**
 * A trace's index as a folder, with a file for each volume: its entries, and then a list of their
 * ends and checksums. A file appears only once it is whole, so processes can share the folder.
 */
import { randomUUID } from 'node:crypto';
import { closeSync, fstatSync, openSync, readSync, renameSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import type { Shelf, Volume, VolumeWriter } from '../../core/trace/shelf';

/** For each entry: where it begins, how long it is, its checksum, and whether it is plain bytes. */
const LISTED = 4;
/** After the list: the number of entries, and the list's checksum. */
const FOOT_BYTES = 16;
const BUFFER_BYTES = 1 << 20;

export class FileShelf implements Shelf {
  constructor(private readonly folder: string) {}

  find<Entry>(name: string): Volume<Entry> | undefined {
    const path = join(this.folder, name);
    const descriptor = attempt(() => openSync(path, 'r'));
    if (descriptor === undefined) return undefined;
    const list = attempt(() => readList(descriptor));
    if (list) return volumeIn(descriptor, list, []);
    closeSync(descriptor);
    return undefined;
  }

  begin<Entry>(name: string): VolumeWriter<Entry> {
    return new FileWriter(join(this.folder, name));
  }
}

/** The index is a convenience, so a full disk or a missing permission must not stop the work. */
function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function padded(length: number): number {
  return Math.ceil(length / 8) * 8;
}

/** Fletcher's, on words. `bytes` begins at a multiple of 8 in its buffer, and is padded with 0. */
function checksum({ buffer, byteOffset, length }: Uint8Array): number {
  const words = new Int32Array(buffer, byteOffset, padded(length) / 4);
  let low = length | 0;
  let high = 1;
  for (let i = 0, count = words.length; i < count; i += 2) {
    const between = (low + words[i]) | 0;
    low = (between + words[i + 1]) | 0;
    high = (high + between + low) | 0;
  }
  return (low >>> 0) * 2 ** 21 + (Math.imul(high, 0x9e3779b1) >>> 11);
}

function readAt(descriptor: number, into: Uint8Array, offset: number): boolean {
  return readSync(descriptor, into, 0, into.length, offset) === into.length;
}

function readList(descriptor: number): Float64Array | undefined {
  const foot = new Float64Array(2);
  const end = fstatSync(descriptor).size - FOOT_BYTES;
  if (end < 0 || !readAt(descriptor, new Uint8Array(foot.buffer), end)) return undefined;
  if (!Number.isInteger(foot[0]) || foot[0] * LISTED * 8 > end) return undefined;
  const list = new Float64Array(foot[0] * LISTED);
  const bytes = new Uint8Array(list.buffer);
  const isSound = readAt(descriptor, bytes, end - bytes.length) && checksum(bytes) === foot[1];
  return isSound ? list : undefined;
}

const unused = new FinalizationRegistry<number>((descriptor) => closeSync(descriptor));

/** `rest` are the bytes of the last entries, which did not fit on the disk. */
function volumeIn<Entry>(
  descriptor: number | undefined,
  list: ArrayLike<number>,
  rest: readonly Uint8Array[],
): Volume<Entry> {
  const length = list.length / LISTED;
  let reused = new Uint8Array(0);
  const read = (at: number): Uint8Array | undefined => {
    const size = padded(list[at + 1]);
    // What is deserialized goes on using its bytes.
    if (list[at + 3] && reused.length < size) reused = new Uint8Array(size);
    const room = list[at + 3] ? reused.subarray(0, size) : new Uint8Array(size);
    if (!attempt(() => readAt(descriptor ?? -1, room, list[at]))) return undefined;
    const bytes = room.subarray(0, list[at + 1]);
    return checksum(bytes) === list[at + 2] ? bytes : undefined;
  };
  const volume = {
    length,
    at(index: number): Entry | undefined {
      const kept = index - (length - rest.length);
      const bytes = kept >= 0 ? rest[kept] : read(index * LISTED);
      return (bytes && !list[index * LISTED + 3] ? deserialize(bytes) : bytes) as Entry | undefined;
    },
  };
  if (descriptor !== undefined) unused.register(volume, descriptor);
  return volume;
}

class FileWriter<Entry> implements VolumeWriter<Entry> {
  private readonly temporary: string;
  private readonly descriptor?: number;
  private readonly list: number[] = [];
  private buffer = new Uint8Array(0);
  private filled = 0;
  private written = 0;
  /** How many entries are in the file, and the others once it has refused any. */
  private flushed = 0;
  private rest?: Uint8Array[];

  constructor(private readonly path: string) {
    this.temporary = `${path}.${randomUUID()}.part`;
    this.descriptor = attempt(() => openSync(this.temporary, 'wx+', 0o600));
  }

  add(entry: Entry): void {
    const isBytes = entry instanceof Uint8Array;
    const bytes = this.put(isBytes ? entry : serialize(entry));
    this.list.push(this.written + bytes.byteOffset, bytes.length, checksum(bytes), Number(isBytes));
  }

  close(): Volume<Entry> {
    const list = Float64Array.from(this.list);
    this.flush();
    const bytes = new Uint8Array(list.buffer);
    const foot = new Uint8Array(Float64Array.of(list.length / LISTED, checksum(bytes)).buffer);
    if (!this.rest && this.write(bytes) && this.write(foot))
      attempt(() => renameSync(this.temporary, this.path));
    attempt(() => rmSync(this.temporary, { force: true }));
    return volumeIn(this.descriptor, list, this.rest ?? []);
  }

  private put(bytes: Uint8Array): Uint8Array {
    const size = padded(bytes.length);
    if (this.filled + size > this.buffer.length) {
      this.flush();
      const wanted = Math.max(size, Math.min(this.written, BUFFER_BYTES));
      if (wanted > this.buffer.length) this.buffer = new Uint8Array(wanted);
    }
    const start = this.filled;
    this.buffer.set(bytes, start);
    this.buffer.fill(0, start + bytes.length, (this.filled += size));
    return this.buffer.subarray(start, start + bytes.length);
  }

  private flush(): void {
    const { list, buffer, written } = this;
    if (this.rest || !this.write(buffer.subarray(0, this.filled))) {
      this.rest ??= [];
      for (let at = this.flushed * LISTED; at < list.length; at += LISTED)
        this.rest.push(buffer.slice(list[at] - written, list[at] - written + list[at + 1]));
    }
    this.flushed = list.length / LISTED;
    this.filled = 0;
  }

  private write(bytes: Uint8Array): boolean {
    const { descriptor = -1, written } = this;
    this.written += bytes.length;
    return attempt(() => writeSync(descriptor, bytes, 0, bytes.length, written)) === bytes.length;
  }
}
