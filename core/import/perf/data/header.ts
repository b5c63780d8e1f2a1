/** What a perf.data file says about its recording. In pipe mode the same arrives as records. */
import { UserError } from '../../../errors';
import type { ByteSource } from '../../../trace/source';
import { readAttribute, type Attribute } from './attribute';
import { Bytes, textOf } from './bytes';
import { readFormats, type Format } from './tracing-data';

export const Feature = {
  TracingData: 1,
  Release: 4,
  Cpus: 7,
  Command: 11,
  Topology: 13,
  Directory: 24,
} as const;

const PIPE_HEADER_BYTES = 16;
const FILE_HEADER_BYTES = 104;
const SECTION_BYTES = 16;
const MAX_SECTION_BYTES = 256 << 20;

/** `undefined` for any other file. */
export function isLittleEndian(source: ByteSource): boolean | undefined {
  const magic = textOf(source.read(0, 8));
  if (magic === 'PERFILE2' || magic === '2ELIFREP') return magic === 'PERFILE2';
  return undefined;
}

export class Header {
  readonly attributes: Attribute[] = [];
  /** By the id that the kernel gave each event on each CPU. */
  readonly attributeById = new Map<number, Attribute>();
  formats = new Map<number, Format>();
  command: string[] = [];
  release = '';
  sockets: number[] = [];
  /** Where the records lie. */
  start = PIPE_HEADER_BYTES;
  end: number;
  truncated = false;
  private cpus = 0;

  constructor(
    private readonly source: ByteSource,
    readonly littleEndian: boolean,
  ) {
    this.end = source.size;
    try {
      if (this.section(8, 8).u64() !== PIPE_HEADER_BYTES) this.readFileHeader();
    } catch (error) {
      throw error instanceof RangeError
        ? new UserError('its header is cut short or damaged.')
        : error;
    }
  }

  addAttribute(data: Uint8Array, ids: Bytes): void {
    const attribute = readAttribute(data, this.littleEndian);
    this.attributes.push(attribute);
    while (ids.left >= 8) this.attributeById.set(ids.u64(), attribute);
  }

  addFeature(feature: number, bytes: Bytes): void {
    switch (feature) {
      case Feature.TracingData:
        this.formats = readFormats(bytes.take(bytes.left));
        break;
      case Feature.Release:
        this.release = bytes.string();
        break;
      case Feature.Cpus:
        this.cpus = bytes.u32();
        break;
      case Feature.Command:
        this.command = bytes.list(() => bytes.string());
        break;
      case Feature.Topology:
        // The lists of sibling cores and threads, and since Linux 4.4 each CPU's core and socket.
        for (let list = 0; list < 2; list++) bytes.list(() => bytes.string());
        if (bytes.left < 8 * this.cpus) break;
        this.sockets = Array.from({ length: this.cpus }, () =>
          Math.max(-1, ([bytes.u32(), bytes.u32()][1] << 16) >> 16),
        );
        break;
      case Feature.Directory:
        throw new UserError(
          'it is part of a folder from perf record --threads. Convert that with: perf script --ns -i FOLDER > perf.txt',
        );
    }
  }

  private readFileHeader(): void {
    const header = this.section(16, FILE_HEADER_BYTES - 16);
    const [entryBytes, attributesAt, attributesBytes, dataAt, dataBytes] = Array.from(
      { length: 7 },
      () => header.u64(),
    );
    if (entryBytes <= SECTION_BYTES) throw new RangeError();
    const entries = this.section(attributesAt, attributesBytes);
    let idBytes = 0;
    while (entries.left > 0) {
      const data = entries.take(entryBytes - SECTION_BYTES);
      const [at, size] = [entries.u64(), entries.u64()];
      if ((idBytes += size) > this.source.size) throw new RangeError();
      this.addAttribute(data, this.section(at, size));
    }

    // A perf that was killed has written neither the size of its records nor what follows them.
    this.start = dataAt;
    this.truncated = dataBytes === 0 || dataAt + dataBytes > this.source.size;
    if (this.truncated) return;
    this.end = dataAt + dataBytes;
    this.readFeatures(header.big());
  }

  private readFeatures(present: bigint): void {
    const features = Array.from({ length: 64 }, (_, bit) => bit).filter(
      (bit) => (present >> BigInt(bit)) & 1n,
    );
    const wanted: readonly number[] = Object.values(Feature);
    features.forEach((feature, index) => {
      try {
        const place = this.section(this.end + SECTION_BYTES * index, SECTION_BYTES);
        const [at, size] = [place.u64(), place.u64()];
        if (at + size > this.source.size) throw new RangeError();
        if (wanted.includes(feature) && size > 0) this.addFeature(feature, this.section(at, size));
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        this.truncated = true;
      }
    });
  }

  private section(at: number, size: number): Bytes {
    if (size > MAX_SECTION_BYTES || at + size > this.source.size) throw new RangeError();
    return new Bytes(this.source.read(at, size).slice(), this.littleEndian);
  }
}
