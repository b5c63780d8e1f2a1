/** Reads perf.data, in file and in pipe mode, a block at a time. */
import { UserError } from '../../../errors';
import { NONE } from '../../../trace/schema';
import type { ByteSource, Progress } from '../../../trace/source';
import type { Draft } from '../../../trace/trace';
import { plural } from '../../../units';
import { KernelLog } from '../kernel-log';
import type { Sample } from '../sample';
import type { RecordedKernel, Symbolizer } from '../symbols';
import { TRACEPOINTS, type Tracepoint } from '../tracepoints';
import type { Attribute, Offsets } from './attribute';
import { Bytes } from './bytes';
import { CallChains } from './call-chains';
import { Feature, Header, isLittleEndian } from './header';
import { backFutexes, nameFutexes } from './name-futexes';
import { Processes } from './processes';
import { Record, RECORD_HEADER_BYTES, RecordStream, type RecordVisitor } from './record-stream';
import { RawFields, type Format } from './tracing-data';
import { StackCopies } from './stack-copies';

/** A block is still in the CPU's cache when it is parsed. */
const BLOCK_BYTES = 1 << 17;
/** About the least that a tracepoint's sample takes. */
const BYTES_PER_EVENT = 72;
/** Bits of a record's `misc`. */
const [SWITCH_OUT, SWITCH_PREEMPT, MMAP_DATA, MMAP_BUILD_ID] = [13, 14, 13, 14].map(
  (bit) => 1 << bit,
);
const MAP_SHARED = 1;
const RECENT_IDS = 256;
const KERNEL_MAPPING = '[kernel.kallsyms]';
/** 52 days. A time further from the first is a damaged file's. */
const MAX_SPAN_NS = 2 ** 52;

interface Meaning {
  format: Format;
  tracepoint: Tracepoint;
}

export function isPerfData(source: ByteSource): boolean {
  return isLittleEndian(source) !== undefined;
}

export function readPerfData(
  source: ByteSource,
  progress?: Progress,
  symbolizer?: Symbolizer,
): Draft {
  const header = new Header(source, isLittleEndian(source) ?? true);
  const reader = new Reader(header, symbolizer);
  const pass = (visit: RecordVisitor, onShare: Progress): boolean => {
    const stream = new RecordStream(header.littleEndian, visit);
    try {
      for (let at = header.start; at < header.end; at += BLOCK_BYTES) {
        stream.push(source.read(at, Math.min(BLOCK_BYTES, header.end - at)));
        onShare(at / header.end);
      }
      return !stream.isInsideRecord;
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      return false;
    }
  };
  let whole = pass(
    (type, view, at, size) => reader.take(type, view, at, size),
    (share) => reader.defersSamples || progress?.(share),
  );
  if (header.attributes.length === 0)
    throw new UserError('it ends before it says which events were recorded.');
  if (reader.defersSamples)
    whole = pass(reader.takeDeferred.bind(reader), (share) => progress?.(share)) && whole;
  return reader.finish(whole && !header.truncated);
}

class Reader {
  /** Unwinding needs the mappings, which another CPU's buffer may bring later in the file. */
  defersSamples = false;
  private readonly log: KernelLog;
  private readonly processes = new Processes();
  private readonly chains: CallChains;
  private readonly copies: StackCopies;
  private readonly fields: RawFields;
  private readonly kernel: RecordedKernel = { release: '' };
  private readonly littleEndian: boolean;
  private readonly meanings = new Map<Attribute, Meaning | null>();
  private readonly recentIds = new Float64Array(RECENT_IDS);
  private readonly recentAttributes = new Array<Attribute>(RECENT_IDS);
  private samples = 0;
  private undecodable = 0;
  private lostSamples = 0;
  private epoch?: { high: number; low: number };
  /** By thread, when its latest sample was taken. */
  private readonly lastSeen: number[] = [];

  /** The record in hand. */
  private view: DataView = new DataView(new ArrayBuffer(0));
  private chainAt = 0;
  private chainLength = 0;
  private readonly sample: Sample = {
    time: NaN,
    pid: 0,
    tid: 0,
    cpu: NONE,
    site: () =>
      this.copies.site(this.sample, this.chainAt, this.chainLength) ??
      this.chains.siteOf(this.view, this.chainAt, this.chainLength, this.sample),
    memory: (address, length) => this.copies.memory(address, length),
    siteAt: (address) => this.chains.siteAt(address, this.sample),
  };

  constructor(
    private readonly header: Header,
    private readonly symbolizer?: Symbolizer,
  ) {
    const traced = header.attributes.length === 0 || header.formats.size > 0;
    this.log = new KernelLog(
      'perf.data',
      traced ? Math.ceil(Math.max(0, header.end - header.start) / BYTES_PER_EVENT) : undefined,
    );
    this.log.sockets = header.sockets;
    this.littleEndian = header.littleEndian;
    this.chains = new CallChains(this.log.tables.sites, header.littleEndian);
    this.copies = new StackCopies(this.chains, this.processes, symbolizer);
    this.fields = new RawFields(header.littleEndian);
  }

  take(type: number, view: DataView, at: number, size: number): void {
    this.view = view;
    if (type === Record.Sample) {
      if (this.samples++ === 0) this.defersSamples = this.hasStackCopies();
      if (!this.defersSamples) this.takeSample(at + RECORD_HEADER_BYTES, at + size);
      return;
    }
    const misc = view.getUint16(at + 4, this.littleEndian);
    const body = new Uint8Array(
      view.buffer,
      view.byteOffset + at + RECORD_HEADER_BYTES,
      size - RECORD_HEADER_BYTES,
    );
    const bytes = new Bytes(body, this.littleEndian);
    if (type >= Record.Attribute)
      this.takeHeader(type, bytes, view.getUint16(at + 6, this.littleEndian));
    else
      this.takeFromKernel(type, misc, bytes, this.readTrailer(at + RECORD_HEADER_BYTES, at + size));
  }

  /** The second pass, where samples were deferred. */
  takeDeferred(type: number, view: DataView, at: number, size: number): void {
    this.view = view;
    if (type === Record.Sample) this.takeSample(at + RECORD_HEADER_BYTES, at + size);
  }

  private hasStackCopies(): boolean {
    return this.header.attributes.some(
      ({ stack, tracepoint }) => stack && tracepoint !== undefined,
    );
  }

  private takeSample(body: number, end: number): void {
    const { header, view, sample } = this;
    const attribute = this.attributeAt(
      body + (header.attributes.at(0)?.sample.id ?? -1),
      body,
      end,
    );
    if (attribute?.tracepoint === undefined) return;
    const meaning = this.meaningOf(attribute);
    if (meaning === null) return;
    if (!meaning || !attribute.hasRaw || !this.locate(attribute.sample, body, end)) {
      this.undecodable++;
      return;
    }

    let at = body + attribute.sample.size;
    if (attribute.read)
      at +=
        attribute.read.fixed +
        (attribute.read.perMember && attribute.read.perMember * this.number(at));
    this.chainLength = attribute.hasCallchain ? this.number(at) : 0;
    this.chainAt = at + 8;
    if (attribute.hasCallchain) at += 8 + 8 * this.chainLength;
    const size = at + 4 <= end ? view.getUint32(at, this.littleEndian) : Infinity;
    if (at + 4 + size > end) throw new RangeError('A sample is longer than its record.');
    this.copies.point(attribute.stack, view, at + 4 + size, end);
    meaning.tracepoint(this.log, sample, this.fields.point(meaning.format, view, at + 4, size));
    this.seen();
  }

  private seen(): void {
    const { tid, pid, time } = this.sample;
    if (tid <= 0) return;
    const thread = this.log.thread(tid, pid);
    while (this.lastSeen.length <= thread) this.lastSeen.push(-Infinity);
    if (time > this.lastSeen[thread]) this.lastSeen[thread] = time;
  }

  /** `null` for a tracepoint that says nothing of locks, `undefined` for one without a format. */
  private meaningOf(attribute: Attribute): Meaning | null | undefined {
    const known = this.meanings.get(attribute);
    const format =
      known === undefined ? this.header.formats.get(attribute.tracepoint ?? NONE) : undefined;
    if (!format) return known;
    const tracepoint = TRACEPOINTS.get(format.name);
    if (tracepoint && attribute.isSampled) this.log.sampled.add(format.name);
    this.meanings.set(attribute, tracepoint ? { format, tracepoint } : null);
    return this.meanings.get(attribute);
  }

  /** Events may differ in their layouts, but all have their id in the same place. */
  private attributeAt(idAt: number, from: number, to: number): Attribute | undefined {
    const { attributes, attributeById } = this.header;
    if (attributes.length < 2 || idAt < from || idAt + 8 > to) return attributes.at(0);
    const id = this.number(idAt);
    if (id === 0) return attributes[0];
    // Ids are mostly consecutive, and a look-up in the map would be made for every record.
    const slot = id & (RECENT_IDS - 1);
    if (this.recentIds[slot] === id) return this.recentAttributes[slot];
    const attribute = attributeById.get(id);
    if (!attribute) return undefined;
    this.recentIds[slot] = id;
    return (this.recentAttributes[slot] = attribute);
  }

  /** Fills `sample` from the end of a record. Returns whether that gives a thread and a time. */
  private readTrailer(body: number, end: number): boolean {
    const { id, size } = this.header.attributes.at(0)?.trailer ?? { id: -1, size: 0 };
    const trailer = this.attributeAt(id < 0 ? -1 : end - size + id, body, end)?.trailer;
    return (
      trailer !== undefined &&
      end - trailer.size >= body &&
      this.locate(trailer, end - trailer.size, end)
    );
  }

  private locate(offsets: Offsets, at: number, end: number): boolean {
    const { view, sample, littleEndian } = this;
    if (offsets.tid < 0 || offsets.time < 0 || at + offsets.size > end) return false;
    const high = view.getUint32(at + offsets.time + (littleEndian ? 4 : 0), littleEndian);
    const low = view.getUint32(at + offsets.time + (littleEndian ? 0 : 4), littleEndian);
    // What perf itself adds at the start has no time.
    if (high === 0 && low === 0) return false;
    if (!this.epoch) {
      this.epoch = { high, low };
      this.log.meta.epoch = String((BigInt(high) << 32n) + BigInt(low));
      this.log.meta.clock = this.header.attributes[0].clock;
    }
    sample.time = (high - this.epoch.high) * 2 ** 32 + (low - this.epoch.low);
    sample.pid = Math.max(0, view.getInt32(at + offsets.tid, littleEndian));
    sample.tid = view.getInt32(at + offsets.tid + 4, littleEndian);
    sample.cpu = offsets.cpu < 0 ? NONE : view.getInt32(at + offsets.cpu, littleEndian);
    return Math.abs(sample.time) < MAX_SPAN_NS;
  }

  private number(at: number): number {
    const { view, littleEndian } = this;
    return (
      view.getUint32(at + (littleEndian ? 4 : 0), littleEndian) * 2 ** 32 +
      view.getUint32(at + (littleEndian ? 0 : 4), littleEndian)
    );
  }

  private takeFromKernel(type: number, misc: number, bytes: Bytes, located: boolean): void {
    const { log, sample, processes } = this;
    const time = located ? sample.time : -Infinity;
    switch (type) {
      case Record.Switch:
      case Record.SwitchCpuWide:
        if (!located) break;
        log.switches(sample, (misc & SWITCH_OUT) !== 0, (misc & SWITCH_PREEMPT) !== 0);
        this.seen();
        break;
      case Record.Lost:
        log.loses(Math.min([bytes.u64(), bytes.u64()][1], 2 ** 40), located ? sample : undefined);
        break;
      case Record.LostSamples:
        this.lostSamples += Math.min(bytes.u64(), 2 ** 40);
        break;
      case Record.Comm:
        processes.name([bytes.u32(), bytes.u32()][1], time, bytes.cString().trim());
        break;
      case Record.Fork: {
        const [, pid, child, tid] = [bytes.u32(), bytes.u32(), bytes.u32(), bytes.u32()];
        processes.fork(child, time, { pid, tid });
        break;
      }
      case Record.Mmap:
      case Record.Mmap2:
        this.takeMapping(type, misc, bytes, time);
    }
  }

  private takeMapping(type: number, misc: number, bytes: Bytes, time: number): void {
    const [pid] = [bytes.u32(), bytes.u32()];
    const [start, length, offset] = [bytes.big(), bytes.big(), bytes.big()];
    const [device, inode = 0, , , flags = 0] =
      type === Record.Mmap2
        ? [bytes.u64(), bytes.u64(), bytes.u64(), bytes.u32(), bytes.u32()]
        : [];
    const path = bytes.cString();
    const range = { time, start, end: start + length, offset: Number(offset) };
    if (path.startsWith(KERNEL_MAPPING)) {
      this.kernel.anchor = { symbol: path.slice(KERNEL_MAPPING.length), address: offset };
    } else if (!(misc & MMAP_DATA)) {
      if (this.symbolizer?.processes?.has(pid) ?? true)
        this.processes.map(pid, { ...range, path, inode: misc & MMAP_BUILD_ID ? 0 : inode });
    } else if (type === Record.Mmap2 && !(misc & MMAP_BUILD_ID)) {
      // System V segments are numbered apart from the other files of their device.
      const object = `${device} ${inode} ${path.startsWith('/SYSV')}`;
      this.processes.mapData(pid, { ...range, object: flags & MAP_SHARED ? object : undefined });
    }
  }

  /** `ownSize` leaves out the data that follows the record. */
  private takeHeader(type: number, bytes: Bytes, ownSize: number): void {
    const { header } = this;
    if (type === Record.Attribute) {
      const [, size] = [bytes.u32(), bytes.u32()];
      bytes.at = 0;
      header.addAttribute(bytes.take(size), bytes);
    } else if (type === Record.TracingData) {
      bytes.at = ownSize - RECORD_HEADER_BYTES;
      header.addFeature(Feature.TracingData, bytes);
    } else if (type === Record.Feature) {
      const feature = bytes.u64();
      if (bytes.left > 0) header.addFeature(feature, bytes);
      this.log.sockets = header.sockets;
    }
  }

  finish(whole: boolean): Draft {
    const { log, header, processes, symbolizer } = this;
    const { meta } = log;
    Object.assign(meta, {
      samples: this.samples,
      command: header.command,
      clock: header.attributes[0].clock,
      truncated: !whole,
    });
    // perf adds up at the end what the kernel has reported on the way.
    meta.lostEvents = Math.max(meta.lostEvents, this.lostSamples);
    this.lastSeen.forEach((time, thread) => {
      const info = log.tables.threads[thread];
      if (time > -Infinity) info.name = processes.nameOf(info.tid, time) ?? info.name;
    });

    if (symbolizer) nameFutexes(log, processes, symbolizer);
    backFutexes(log, processes);
    log.unwinds = this.defersSamples;
    meta.notes.push(...this.copies.notes());
    if (this.chains.resolve(processes, { ...this.kernel, release: header.release }, symbolizer)) {
      const text =
        'Kernel addresses can be named only on the machine that recorded them, before it restarts. There, "perf script --ns" writes text with the names, which Lockscope reads too.';
      meta.notes.push({ level: 'info', label: 'no kernel symbols', text });
    }
    if (this.undecodable > 0) {
      const text = `${plural(this.undecodable, 'sample')} of tracepoints cannot be decoded: the file lacks their format, time or fields. perf writes the formats last, so it must not be killed.`;
      meta.notes.push({ level: 'warning', label: 'samples skipped', text });
    }
    return log.finish();
  }
}
