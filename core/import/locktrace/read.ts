/** Reads Lockscope's own format, which docs/locktrace-format.md describes. */
import { UserError } from '../../errors';
import { formatCount } from '../../units';
import { TraceBuilder } from '../../trace/builder';
import { joinTraces } from '../../trace/join';
import { MAX_EVENTS, Rows } from '../../trace/rows';
import type { Samples } from '../../trace/samples';
import { NONE } from '../../trace/schema';
import {
  pageWriter,
  seal,
  shelvedTrace,
  store,
  type Stored,
  type StoreOptions,
} from '../../trace/seal';
import { MemoryShelf } from '../../trace/shelf';
import type { ByteSource, Progress } from '../../trace/source';
import type { Trace } from '../../trace/trace';
import { hasMagic, type Chunk } from './chunks';
import { Clock } from './clock';
import { readContents, type Contents } from './contents';
import { addCopyReleases } from './copy-releases';
import { settleEmulation } from './emulation';
import { EventDecoder } from './events';
import { addHostSwitches, nameVictims } from './host-switches';
import { addPicture, addPicturedWaits } from './picture';
import { PrivateKind } from './records';
import { carryOver, type Earlier } from './carry-over';
import { describe } from './describe';
import { EventStream } from './stream';
import { readSamples } from './samples';
import { Tables } from './tables';
import { ThreadTable } from './threads';

/** The shares of the work that are done once the chunks are checked, and skimmed. */
const CHECKED = 0.05;
const SKIMMED = 0.2;
/** For a trace that has to be whole in memory. */
const BYTES_PER_EVENT = 100;

interface ReadOptions extends StoreOptions {
  progress?: Progress;
  /** How many events are merged and ordered at a time. No result depends on it. */
  step?: number;
}

export function isLocktrace(source: ByteSource): boolean {
  return hasMagic(source);
}

/** With a shelf, the source must stay readable: a damaged index is made again from it. */
export function readLocktrace(source: ByteSource, options: ReadOptions = {}): Trace {
  const { shelf = new MemoryShelf() } = options;
  const make = (): Stored => {
    const contents = readContents(source, (share) => options.progress?.(share * CHECKED));
    return new Reading(source, contents, { ...options, shelf }).run();
  };
  const trace = shelvedTrace(shelf, make, options);
  options.progress?.(1);
  return trace;
}

/** Some chunks of a recording that goes on. All their events count, and its waits last until `toNs`. */
export function readPart(
  source: ByteSource,
  contents: Contents,
  earlier: Earlier,
  toNs: number,
): Trace {
  const facts = { ...contents.facts, exitStatus: 0 };
  const reading = new Reading(source, { ...contents, facts }, {}, earlier.untilNs);
  return shelvedTrace(new MemoryShelf(), () => reading.runPart(earlier, toNs));
}

class Reading {
  /** It has the tables, and the events that are in no chunk of records. */
  private readonly builder = new TraceBuilder('locktrace');
  private readonly threads = new ThreadTable(this.builder.threads);
  private readonly tables: Tables;
  private readonly decoder: EventDecoder;
  private readonly clock: Clock;
  private readonly start: { ticks: bigint; ns: bigint };
  private readonly from: number;
  private readonly to: number;
  private readonly total: number;

  constructor(
    private readonly source: ByteSource,
    private readonly contents: Contents,
    private readonly options: ReadOptions,
    aliveFromNs = -Infinity,
  ) {
    const { facts, definitions, symbols, records } = contents;
    if (facts.startTicks === undefined || facts.startNs === undefined || !facts.ticksPerMs) {
      const problem = contents.damaged ? 'damaged' : 'cut short';
      throw new UserError(`it is ${problem} at byte ${contents.end}, before its first event.`);
    }
    const start = (this.start = { ticks: BigInt(facts.startTicks), ns: BigInt(facts.startNs) });
    this.total = records.reduce((sum, { count }) => sum + count, 0);
    this.refuseMoreThan(MAX_EVENTS, '');

    const clock = (this.clock = new Clock(1e6 / facts.ticksPerMs));
    for (const { ticks, ns } of records)
      clock.addAnchor(Number(ticks - start.ticks), Number(ns - start.ns));
    const from = facts.keptFromNs ? Number(BigInt(facts.keptFromNs) - start.ns) : -Infinity;
    // Rings are drained one after another, so in a cut file some threads reach further than others.
    const lastEvents = records.findLast(({ tag }) => tag === 'EVNT');
    const isWhole = facts.exitStatus !== undefined && facts.cut === undefined;
    const to = isWhole || !lastEvents ? Infinity : Number(lastEvents.ns - start.ns);
    [this.from, this.to] = [from, to];

    const { threads } = this;
    const lives = [...definitions.threads.values()].sort((x, y) => x.startTicks - y.startTicks);
    for (const thread of lives) {
      const end = thread.endTicks ? clock.toNs(thread.endTicks) : Infinity;
      if (end >= Math.max(from, aliveFromNs))
        threads.add(thread, clock.toNs(thread.startTicks), end);
    }
    const tables = (this.tables = new Tables(this.builder, definitions, symbols));
    const cpuSockets = facts.cpuSockets ?? [];
    this.decoder = new EventDecoder({ clock, tables, threads, cpuSockets, from, to });
  }

  run(): Stored {
    const { source, contents, builder, decoder, start } = this;
    const { facts, joined } = contents;
    const skimming = this.progressBetween(CHECKED, SKIMMED);
    const stream = new EventStream(source, contents.records, start, decoder, skimming);
    const samples = this.readSamples();
    this.tables.finish(decoder.releaseSites);
    Object.assign(builder.meta, describe(contents, decoder.lostEvents), { epoch: facts.startNs });
    // The tables have all that is needed of what may be half a million.
    contents.definitions.locks.clear();
    this.addPicture();
    stream.addRows(builder);

    const isRewritten =
      facts.hypervisor?.source === 'emulated' ||
      facts.host !== undefined ||
      joined.length > 0 ||
      decoder.kindsSeen[PrivateKind.CopyRelease] === 1;
    const stored = isRewritten ? this.storeWhole(stream) : this.storeStreamed(stream);
    const shift = Number(BigInt(stored.tables.meta.epoch) - start.ns);
    samples?.time.forEach((time, row) => (samples.time[row] = time - shift));
    return { ...stored, tables: { ...stored.tables, samples } };
  }

  runPart(earlier: Earlier, toNs: number): Stored {
    const { source, contents, builder, decoder, tables, threads } = this;
    const stream = new EventStream(source, contents.records, this.start, decoder);
    carryOver(
      earlier,
      { builder, tables, threads },
      Math.min(earlier.untilNs, stream.first) - 1,
      toNs,
    );
    tables.finish(decoder.releaseSites);
    Object.assign(builder.meta, describe(contents, 0), { coverage: 'tail' });
    stream.addRows(builder);
    return this.storeStreamed(stream);
  }

  private storeStreamed(stream: EventStream): Stored {
    const { builder, options } = this;
    const writer = pageWriter(builder, this.total + builder.length, options);
    const order = builder.causeOrder(stream.queues, writer, options.step);
    this.merge(stream, (columns, events) => order.add(columns, events));
    order.finish();
    const pages = writer.close();
    return { tables: builder.tablesFrom(writer.origin ?? 0), ...pages };
  }

  /** These sources are joined or corrected with knowledge of all their events. */
  private storeWhole(stream: EventStream): Stored {
    const { source, contents, builder, clock, start } = this;
    const { facts } = contents;
    const limit = Math.floor((source.memory ?? Infinity) / BYTES_PER_EVENT);
    this.refuseMoreThan(limit, ' on this machine');
    builder.columns = new Rows(this.total + builder.length).columns;
    builder.length = 0;
    this.merge(stream, (columns, events) => builder.gather(columns, events));
    addCopyReleases(builder, this.decoder.copyReleases);
    if (facts.hypervisor?.source === 'emulated') settleEmulation(builder);
    if (facts.host) {
      const payloads = payloadsOf(source, contents.hostSwitches);
      addHostSwitches(builder, payloads, facts.host, (ticks, more) =>
        clock.toNs(Number(ticks - start.ticks) + more),
      );
    }
    let draft = builder.finish();
    if (facts.host) nameVictims(draft);
    for (const joined of contents.joined) {
      // A part of it would leave waits open to the end of the run.
      if (joined.isWhole || draft.length === 0) draft = joinTraces(seal(draft), joined.finish());
    }
    return store(draft, this.options);
  }

  private merge(stream: EventStream, take: Parameters<EventStream['run']>[1]): void {
    const progress = this.progressBetween(SKIMMED, 1);
    stream.run(this.threads.count, take, { progress, step: this.options.step });
  }

  private readSamples(): Samples | undefined {
    const { contents, threads, tables, from, to } = this;
    if (!contents.poses) return undefined;
    return readSamples(contents.poses, payloadsOf(this.source, contents.samples), {
      startNs: Number(this.start.ns),
      from,
      to,
      threadOf: (tid, time) => threads.find(tid, time)?.thread ?? NONE,
      siteOf: (id) => tables.sites.indexOf(id),
      nameOf: (place) => contents.symbols.variableAt(place),
    });
  }

  private addPicture(): void {
    const { builder, threads } = this;
    const { picture, facts, joined } = this.contents;
    if (!picture) return;
    // Later than its last event, it would stretch the waits that a cut recording leaves open.
    const time = Math.min(Number(BigInt(picture.atNs) - this.start.ns), this.to);
    if (facts.attached) addPicturedWaits(builder, threads, picture, time, joined.length > 0);
    addPicture(builder, threads, picture, time, this.decoder.isEmpty);
  }

  private refuseMoreThan(limit: number, where: string): void {
    if (this.total <= limit) return;
    throw new UserError(
      `it has ${formatCount(this.total)} events, and the limit${where} is ${formatCount(limit)}. Record less, with --contended-only, --flight-recorder or --max-size.`,
    );
  }

  private progressBetween(from: number, to: number): Progress {
    return (share) => this.options.progress?.(from + (to - from) * share);
  }
}

function* payloadsOf(source: ByteSource, chunks: readonly Chunk[]): Generator<Uint8Array> {
  for (const { offset, length } of chunks) yield source.read(offset, length);
}
