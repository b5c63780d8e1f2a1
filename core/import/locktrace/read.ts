/** Reads Lockscope's own format, which docs/locktrace-format.md describes. */
import { UserError } from '../../errors';
import { formatCount } from '../../units';
import { MAX_EVENTS, TraceBuilder } from '../../trace/builder';
import { joinTraces } from '../../trace/join';
import { NONE } from '../../trace/schema';
import { seal } from '../../trace/seal';
import type { ByteSource, Progress } from '../../trace/source';
import type { TraceMeta } from '../../trace/tables';
import type { Trace } from '../../trace/trace';
import { hasMagic, type Chunk } from './chunks';
import { Clock } from './clock';
import { readContents, type Contents } from './contents';
import { addCopyReleases } from './copy-releases';
import { settleEmulation } from './emulation';
import { EventDecoder } from './events';
import { addHostSwitches, nameVictims } from './host-switches';
import { cutNote, lossNote, originNotes, truncationNote } from './notes';
import { addPicture, addPicturedWaits } from './picture';
import { RecordReader } from './records';
import { readSamples } from './samples';
import { swapNotes } from './swap-notes';
import { Tables } from './tables';
import { ThreadTable } from './threads';

/** The shares of the work that are done after the first pass, and after the second. */
const CHECKED = 0.1;
const DECODED = 0.6;
const BYTES_PER_EVENT = 64;

export function isLocktrace(source: ByteSource): boolean {
  return hasMagic(source);
}

export function readLocktrace(source: ByteSource, progress?: Progress): Trace {
  const contents = readContents(source, (share) => progress?.(share * CHECKED));
  const { facts, definitions, symbols, records } = contents;
  if (facts.startTicks === undefined || facts.startNs === undefined || !facts.ticksPerMs) {
    const problem = contents.damaged ? 'damaged' : 'cut short';
    throw new UserError(`it is ${problem} at byte ${contents.end}, before its first event.`);
  }
  const startTicks = BigInt(facts.startTicks);
  const startNs = BigInt(facts.startNs);
  const total = records.reduce((sum, { count }) => sum + count, 0);
  const limit = Math.min(MAX_EVENTS, Math.floor((source.memory ?? Infinity) / BYTES_PER_EVENT));
  if (total > limit) {
    throw new UserError(
      `it has ${formatCount(total)} events, and the limit on this machine is ${formatCount(limit)}. Record less, with --contended-only, --flight-recorder or --max-size.`,
    );
  }
  const builder = new TraceBuilder('locktrace', total);

  const clock = new Clock(1e6 / facts.ticksPerMs);
  for (const { ticks, ns } of records) {
    clock.addAnchor(Number(ticks - startTicks), Number(ns - startNs));
  }
  const from = facts.keptFromNs ? Number(BigInt(facts.keptFromNs) - startNs) : -Infinity;
  // Rings are drained one after another, so in a cut file some threads reach further than others.
  const lastEvents = records.findLast(({ tag }) => tag === 'EVNT');
  const isWhole = facts.exitStatus !== undefined && facts.cut === undefined;
  const to = isWhole || !lastEvents ? Infinity : Number(lastEvents.ns - startNs);

  const threads = new ThreadTable(builder.threads);

  for (const thread of [...definitions.threads.values()].sort(
    (x, y) => x.startTicks - y.startTicks,
  )) {
    const end = thread.endTicks ? clock.toNs(thread.endTicks) : Infinity;
    if (end >= from) threads.add(thread, clock.toNs(thread.startTicks), end);
  }

  const tables = new Tables(builder, definitions, symbols);
  const cpuSockets = facts.cpuSockets ?? [];
  const decoder = new EventDecoder({ builder, clock, tables, threads, cpuSockets, from, to });
  let done = 0;
  const decode = (tag: string, origin: bigint, add: (reader: RecordReader) => void): void => {
    for (const chunk of records.filter((candidate) => candidate.tag === tag)) {
      add(new RecordReader(source.read(chunk.offset, chunk.length), origin));
      done += chunk.count;
      progress?.(CHECKED + ((DECODED - CHECKED) * done) / Math.max(total, 1));
    }
  };
  decode('OPEN', startTicks, (reader) => decoder.addUnfinished(reader));
  decode('EVNT', startTicks, (reader) => decoder.addEvents(reader));
  addCopyReleases(builder, decoder.copyReleases);
  decode('SWCH', startNs, (reader) => decoder.addSwitches(reader));
  const samples =
    contents.poses &&
    readSamples(contents.poses, payloadsOf(source, contents.samples), {
      startNs: Number(startNs),
      from,
      to,
      threadOf: (tid, time) => threads.find(tid, time)?.thread ?? NONE,
      siteOf: (id) => tables.sites.indexOf(id),
      nameOf: (place) => symbols.variableAt(place),
    });
  tables.finish(decoder.releaseSites);
  if (contents.picture) {
    // Later than its last event, it would stretch the waits that a cut recording leaves open.
    const time = Math.min(Number(BigInt(contents.picture.atNs) - startNs), to);
    if (facts.attached)
      addPicturedWaits(builder, threads, contents.picture, time, contents.joined.length > 0);
    addPicture(builder, threads, contents.picture, time);
  }
  if (facts.hypervisor?.source === 'emulated') settleEmulation(builder);
  if (facts.host) {
    addHostSwitches(builder, payloadsOf(source, contents.hostSwitches), facts.host, (ticks, more) =>
      clock.toNs(Number(ticks - startTicks) + more),
    );
  }

  Object.assign(builder.meta, describe(contents, decoder.lostEvents), { epoch: facts.startNs });
  const draft = builder.finish();
  if (facts.host) nameVictims(draft);
  let trace = seal(draft);
  for (const joined of contents.joined) {
    // A part of it would leave waits open to the end of the run.
    if (joined.isWhole || trace.length === 0) trace = seal(joinTraces(trace, joined.finish()));
  }
  const shift = Number(BigInt(trace.meta.epoch) - startNs);
  samples?.time.forEach((time, row) => (samples.time[row] = time - shift));
  progress?.(1);
  return samples ? { ...trace, samples } : trace;
}

function* payloadsOf(source: ByteSource, chunks: readonly Chunk[]): Generator<Uint8Array> {
  for (const { offset, length } of chunks) yield source.read(offset, length);
}

function describe(
  { facts, definitions, end, damaged, joined }: Contents,
  lostInRings: number,
): Partial<TraceMeta> {
  const { command = [], sample, exitStatus, ordoBoundaryNs, cut, lostSwitches = 0 } = facts;
  const lostEvents = lostInRings + (facts.ringlessEvents ?? 0) + lostSwitches;
  // The last chunk of a finished file holds the exit status, or says that there is none.
  const isCutShort =
    (exitStatus === undefined && !facts.attached) || joined.some(({ isWhole }) => !isWhole);
  const notes = [...originNotes(facts), ...swapNotes(facts, definitions), ...(facts.notes ?? [])];
  if (cut !== undefined) notes.push(cutNote(cut));
  if (isCutShort) notes.push(truncationNote(damaged ? end : undefined));
  if (lostEvents > 0) notes.push(lossNote(lostEvents - lostSwitches, lostSwitches));
  const isTail = facts.keptFromNs !== undefined || (isCutShort && !!facts.flightRecorderSeconds);
  return {
    command,
    sample,
    exitStatus,
    ordoBoundaryNs,
    ordoOffsets: facts.ordoOffsets,
    hypervisor: facts.hypervisor,
    steal: facts.steal,
    machine: facts.machine,
    traffic: facts.traffic,
    lockFile: facts.lockFile,
    fault: facts.fault,
    virtualSockets: !!facts.virtualSockets,
    scheduling: facts.attached
      ? 'none'
      : facts.switchesRefused === undefined
        ? 'measured'
        : 'inferred',
    coverage: facts.contendedOnly || facts.attached ? 'contended' : isTail ? 'tail' : 'all',
    lostEvents,
    truncated: isCutShort || cut !== undefined,
    notes,
  };
}
