/** Turns records into a trace's events. */
import { blankRow, type EventRow, type Rows } from '../../trace/rows';
import { CHOICES, Flag, Kind, KINDS, NONE, type Operand } from '../../trace/schema';
import type { Clock } from './clock';
import { Field, PrivateKind, type RecordReader, type SectionRun } from './records';
import type { Tables } from './tables';
import type { Life, ThreadTable } from './threads';

const Holds = { Nothing: 0, Number: 1, Thread: 2, Lock: 3, Site: 4, Choice: 5 } as const;
const ANYONE: Life = { thread: 0, start: -Infinity, end: Infinity, socket: NONE };
const MAX_CPU = 0x7fff;
const SLEEP = CHOICES.offCpu.indexOf('sleep');
/** A record that changes none of these names nothing new, but by its `a`. */
const NEWS = 0xff & ~(Field.Flags | Field.A | Field.Cpu);

function holds(operand: Operand | undefined): number {
  if (!operand) return Holds.Nothing;
  const type = operand[1];
  if (typeof type !== 'string') return Holds.Choice + type.length;
  return { number: Holds.Number, thread: Holds.Thread, lock: Holds.Lock, site: Holds.Site }[type];
}

/** By kind. A choice has its number of words added to `Holds.Choice`. */
const IS_KNOWN = new Uint8Array(256);
const A_HOLDS = new Uint8Array(256);
const B_HOLDS = new Uint8Array(256);
const ALWAYS_SKIMMED = new Uint8Array(256);
for (const kind of Object.values(Kind)) {
  IS_KNOWN[kind] = 1;
  A_HOLDS[kind] = holds(KINDS[kind].a);
  B_HOLDS[kind] = holds(KINDS[kind].b);
  const names = [A_HOLDS[kind], B_HOLDS[kind]].includes(Holds.Thread);
  ALWAYS_SKIMMED[kind] = Number(names || A_HOLDS[kind] === Holds.Lock);
}
IS_KNOWN[PrivateKind.YieldEnd] = IS_KNOWN[PrivateKind.CopyRelease] = 1;
ALWAYS_SKIMMED[Kind.Lost] = ALWAYS_SKIMMED[Kind.QueueEmpty] = 1;

interface EventContext {
  clock: Clock;
  tables: Tables;
  threads: ThreadTable;
  cpuSockets: readonly number[];
  /** Events outside these times are left out. */
  from: number;
  to: number;
}

/** Each chunk is read twice. */
export interface Decoding {
  /** Makes entries for its threads and locks. None of its events is before the time it returns. */
  skim(records: RecordReader): number;
  load(records: RecordReader, into: Rows): void;
}

export class EventDecoder {
  // What skimming finds.
  lostEvents = 0;
  isEmpty = true;
  readonly kindsSeen = new Uint8Array(256);
  readonly emptied = new Set<number>();

  readonly releaseSites = new Set<number>();
  /** For `addCopyReleases`. */
  readonly copyReleases: EventRow[] = [];
  private readonly row = blankRow();
  private lastReleaseSite = NONE;
  /** Threads from here on come from the last picture, and have no switches. */
  private recordedThreads = 0;

  private readonly run: SectionRun;

  constructor(private readonly context: EventContext) {
    const { tables, clock, from, to } = context;
    const [locks, sites, points] = [tables.locks.dense, tables.sites.dense, tables.points.dense];
    const isReleaseSite = new Uint8Array(sites.length);
    const { line } = clock;
    this.run = {
      locks,
      sites,
      points,
      isReleaseSite,
      line,
      from,
      to,
      thread: 0,
      cpu: 0,
      socket: 0,
    };
  }

  readonly events: Decoding = {
    skim: (records) => this.skimEvents(records),
    load: (records, into) => this.addEvents(records, into),
  };

  readonly switches: Decoding = {
    skim: (records) => {
      this.recordedThreads = this.context.threads.count;
      let first = Infinity;
      while (records.next()) first = Math.min(first, records.time);
      return first;
    },
    load: (records, into) => this.addSwitches(records, into),
  };

  /** What began before a flight recorder's window and never ended, at the window's start. */
  readonly unfinished: Decoding = {
    skim: (records) => {
      this.addUnfinished(records);
      return this.context.from;
    },
    load: (records, into) => this.addUnfinished(records, into),
  };

  private skimEvents(records: RecordReader): number {
    const { clock, threads, from, to } = this.context;
    const { kindsSeen } = this;
    let first = Infinity;
    let [news, least] = [NEWS, 0];
    while (records.next()) {
      const { kind } = records;
      const time = clock.toNs(records.time);
      if (time < first) first = time;
      news |= records.fields & NEWS;
      if (news !== 0 || kindsSeen[kind] === 0 || ALWAYS_SKIMMED[kind] === 1) {
        if (kind === Kind.Lost && records.a > 0 && time >= from) this.lostEvents += records.a;
        const isKept = time >= from && time <= to && IS_KNOWN[kind] === 1;
        // What a record that is left out has stated, the others will not state again.
        if (!isKept || !this.note(records, time, threads.findOrAdd(records.by, time))) least = NEWS;
        news = least;
      }
      if (news !== 0 || !records.isAtSection) continue;
      first = Math.min(first, this.readSections(records, ANYONE));
    }
    return first;
  }

  private note(records: RecordReader, time: number, life: Life): boolean {
    this.kindsSeen[records.kind] = 1;
    if (!this.fillRow(records, time, life)) return false;
    this.isEmpty = false;
    if (records.kind === Kind.QueueEmpty) this.emptied.add(this.row.lock);
    return true;
  }

  private addEvents(records: RecordReader, into: Rows): void {
    const { clock, threads, from, to } = this.context;
    let tid = NONE;
    let life: Life | undefined;
    while (records.next()) {
      const { kind } = records;
      const time = clock.toNs(records.time);
      if (time < from || time > to || !IS_KNOWN[kind]) continue;
      if (!life || records.by !== tid || kind === Kind.ThreadStart || time > life.end) {
        tid = records.by;
        life = threads.findOrAdd(tid, time);
      }
      // A thread starts once, however often it calls exec.
      if (kind === Kind.ThreadStart && time > life.start) continue;
      if (!this.fillRow(records, time, life)) continue;
      if (kind === PrivateKind.CopyRelease) this.copyReleases.push({ ...this.row });
      else into.append(this.row);
      if (records.isAtSection) this.readSections(records, life, into);
    }
  }

  /** Goes on from the record that has filled the row. */
  private readSections(records: RecordReader, life: Life, into?: Rows): number {
    const { run, row, context } = this;
    run.line = context.clock.line;
    run.to = Math.min(context.to, life.end);
    run.thread = life.thread;
    run.cpu = row.cpu;
    run.socket = row.socket;
    return records.readSections(run, into);
  }

  private addSwitches(records: RecordReader, into: Rows): void {
    const { threads, from, to } = this.context;
    const row = blankRow();
    while (records.next()) {
      const { time, kind } = records;
      const life = threads.find(records.by, time);
      if (!life || life.thread >= this.recordedThreads) continue;
      if (time < Math.max(from, life.start) || time > Math.min(to, life.end)) continue;
      if (kind !== PrivateKind.SwitchIn && kind !== PrivateKind.SwitchOut) continue;
      const leaves = records.a === 1 ? Kind.Preempt : Kind.OffCpu;
      row.kind = kind === PrivateKind.SwitchIn ? Kind.Resume : leaves;
      row.a = row.kind === Kind.OffCpu ? SLEEP : NONE;
      row.time = time;
      row.thread = life.thread;
      row.cpu = cpuOf(records);
      row.socket = this.socketOf(life, row.cpu);
      into.append(row);
    }
  }

  private addUnfinished(records: RecordReader, into?: Rows): void {
    const { clock, threads, from } = this.context;
    while (records.next()) {
      const { kind } = records;
      if (!IS_KNOWN[kind] || isPrivateEvent(kind) || clock.toNs(records.time) >= from) continue;
      records.flags |= Flag.Inferred;
      const life = threads.findOrAdd(records.by, from);
      if (!into) this.note(records, from, life);
      else if (this.fillRow(records, from, life)) into.append(this.row);
    }
  }

  /** False for a record that makes no event. */
  private fillRow(records: RecordReader, time: number, life: Life): boolean {
    const { tables, threads } = this.context;
    const { row } = this;
    const { other } = records;
    const kind = records.kind === PrivateKind.CopyRelease ? Kind.Release : records.kind;
    row.lock = tables.locks.indexOf(records.lock);
    if (row.lock === NONE && needsLock(kind)) return false;
    row.time = time;
    row.kind = kind;
    row.flags = records.flags;
    row.by = life.thread;
    row.thread = other > 0 ? threads.findOrAdd(other, time).thread : life.thread;
    row.cpu = cpuOf(records);
    row.socket = this.socketOf(life, row.cpu);
    row.point = tables.points.indexOf(records.point);
    if (kind !== Kind.Acquire && kind !== Kind.Release) {
      row.a = this.operand(A_HOLDS[kind], records.a, time);
      row.b = this.operand(B_HOLDS[kind], records.b, time);
      return true;
    }
    row.a = records.a === NONE ? NONE : records.a & 0x7fffffff;
    row.b = tables.sites.indexOf(records.b);
    if (kind === Kind.Release && row.b !== this.lastReleaseSite && row.b !== NONE) {
      this.releaseSites.add(row.b);
      this.lastReleaseSite = row.b;
    }
    if (kind === Kind.Release && records.b >= 0) this.run.isReleaseSite[records.b] = 1;
    return true;
  }

  private operand(holds: number, value: number, time: number): number {
    if (holds === Holds.Nothing || value === NONE) return NONE;
    if (holds === Holds.Number) return value & 0x7fffffff;
    const { tables, threads } = this.context;
    if (holds === Holds.Site) return tables.sites.indexOf(value);
    if (holds === Holds.Lock) return tables.locks.indexOf(value);
    if (holds === Holds.Thread) return value > 0 ? threads.findOrAdd(value, time).thread : NONE;
    return value >= 0 && value < holds - Holds.Choice ? value : NONE;
  }

  private socketOf(life: Life, cpu: number): number {
    if (life.socket !== NONE) return life.socket & MAX_CPU;
    const { cpuSockets } = this.context;
    return cpu !== NONE && cpu < cpuSockets.length ? cpuSockets[cpu] & MAX_CPU : NONE;
  }
}

function cpuOf({ cpu }: RecordReader): number {
  return cpu >= 0 && cpu < MAX_CPU ? cpu : NONE;
}

function isPrivateEvent(kind: number): boolean {
  return kind === PrivateKind.YieldEnd || kind === PrivateKind.CopyRelease;
}

function needsLock(kind: number): boolean {
  if (kind === Kind.Turn || kind === Kind.TurnEnd) return true;
  return kind <= Kind.Wait || (kind >= Kind.Enqueue && kind <= Kind.Stealing);
}
