/** Lockscope's JSON Lines: one event a line. docs/formats.md describes them. */
import { messageOf, UserError } from '../../errors';
import { blankRow, TraceBuilder } from '../../trace/builder';
import { FLAG_KEYS } from '../../trace/json-keys';
import { isPicture } from '../../trace/picture';
import { Flag, Kind, KIND_BY_NAME, KINDS, NONE, type Operand } from '../../trace/schema';
import type { ByteSource, Progress } from '../../trace/source';
import type { Draft } from '../../trace/trace';
import { plural } from '../../units';
import { readLines } from '../lines';
import { carrySockets, markContended } from './complete';
import {
  badValue,
  isAbsent,
  isObject,
  parseObject,
  text,
  truth,
  wholeNumber,
  type JsonObject,
} from './fields';
import { readMeta, Tables } from './tables';
import { orderTies } from './ties';
import { Clock, type TimeUnit } from './time';

/** bpftrace prints a banner before its output, and its maps after it. */
const CHATTER = /^(Attach(ing|ed) \d+ probes?|@\w*(\[.*\])?:|#|\^C$)/;
const BPFTRACE_LOSS = /^Lost (\d+) events/;
const NEEDS_LOCK: ReadonlySet<Kind> = new Set([
  Kind.Request,
  Kind.Acquire,
  Kind.Release,
  Kind.Enqueue,
]);
const MAX_CPU = 0x7fff;
const LINES_SNIFFED = 20;

/** Whether the text, past any banner, begins with a JSON object. */
export function isJsonLines(source: ByteSource): boolean {
  let found = false;
  readLines(source, (raw, number) => {
    const line = raw.trim();
    found = line.startsWith('{');
    return !found && (line === '' || CHATTER.test(line) || number < LINES_SNIFFED);
  });
  return found;
}

export function readJsonLines(source: ByteSource, progress?: Progress, unit?: TimeUnit): Draft {
  const reader = new Reader(new Clock(unit));
  const whole = readLines(
    source,
    (line, number, ended) => reader.take(line.trim(), number, ended),
    progress,
  );
  return reader.finish(whole);
}

class Reader {
  private readonly builder = new TraceBuilder('jsonl');
  private readonly tables = new Tables(this.builder);
  private readonly row = blankRow();
  private hasHeader = false;
  private saysContended = false;
  private lost = 0;
  private cut = false;
  private firstMisread?: number;
  private unknown?: { ev: string; line: number; count: number };

  constructor(private readonly clock: Clock) {}

  take(line: string, number: number, ended: boolean): true {
    if (!line.startsWith('{')) {
      const loss = BPFTRACE_LOSS.exec(line);
      if (loss) this.lost += Number(loss[1]);
      if (line === '' || loss || CHATTER.test(line)) return true;
    }
    if (line.includes('\ufffd')) this.firstMisread ??= number;
    try {
      this.event(parseObject(line), number);
    } catch (error) {
      if (!(error instanceof SyntaxError || error instanceof UserError)) throw error;
      if (error instanceof UserError) throw new UserError(`line ${number}: ${error.message}.`);
      if (ended || this.builder.length === 0) {
        throw new UserError(
          `line ${number} is not JSON (${messageOf(error)}). Each line must hold one whole event.`,
        );
      }
      this.cut = true;
    }
    return true;
  }

  private event(line: JsonObject, number: number): void {
    const { row, tables, builder } = this;
    if (!isAbsent(line.trace)) this.header(line.trace);
    if (!isAbsent(line.trace) && isAbsent(line.ev)) return;
    const ev = text('ev', line.ev);
    const kind = KIND_BY_NAME.get(ev);
    if (kind === undefined) {
      (this.unknown ??= { ev, line: number, count: 0 }).count++;
      return;
    }

    const pid = wholeNumber('pid', line.pid ?? 0);
    row.kind = kind;
    row.time = this.clock.read(line.t, number);
    row.thread = tables.thread(wholeNumber('tid', line.tid), pid, true);
    const nameKey = isAbsent(line.thread) ? 'comm' : 'thread';
    if (!isAbsent(line[nameKey])) builder.threads[row.thread].name = text(nameKey, line[nameKey]);
    row.by = this.operand(line, ['by', 'thread'], pid);
    row.lock = tables.lock(line);
    if (row.lock === NONE && NEEDS_LOCK.has(kind))
      throw new UserError(`"${ev}" needs "lock" or "lockId"`);
    row.cpu =
      isAbsent(line.cpu) || line.cpu === NONE ? NONE : wholeNumber('cpu', line.cpu, MAX_CPU);
    row.socket =
      isAbsent(line.socket) || line.socket === NONE
        ? NONE
        : wholeNumber('socket', line.socket, MAX_CPU);
    row.a = this.operand(line, KINDS[kind].a, pid);
    row.b = this.operand(line, KINDS[kind].b, pid);
    row.point = isAbsent(line.point) ? NONE : tables.point(line.point);
    row.flags = flagsOf(line);
    this.saysContended ||= !isAbsent(line.contended);
    builder.append(row);
  }

  private header(value: unknown): void {
    readMeta(this.builder.meta, value);
    if (isObject(value) && !isAbsent(value.timeUnit)) this.clock.declare(value.timeUnit);
    if (isObject(value) && isPicture(value.picture)) this.builder.picture = value.picture;
    this.hasHeader = true;
  }

  private operand(line: JsonObject, operand: Operand | undefined, pid: number): number {
    if (!operand || isAbsent(line[operand[0]])) return NONE;
    const [key, type] = operand;
    const value = line[key];
    if (typeof type !== 'string') {
      const index = type.indexOf(text(key, value));
      if (index < 0) throw badValue(key, value, `one of ${type.join(', ')}`);
      return index;
    }
    switch (type) {
      case 'thread':
        return this.tables.thread(wholeNumber(key, value), pid, false);
      case 'lock':
        return this.tables.lockById(text(key, value));
      case 'site':
        return this.tables.site(key, value);
      case 'number':
        return key === 'seq' || key === 'ticket'
          ? wholeNumber(key, value) % 2 ** 31
          : Math.min(wholeNumber(key, value), 2 ** 31 - 1);
    }
  }

  finish(whole: boolean): Draft {
    const { builder, unknown } = this;
    const { meta } = builder;
    if (unknown) {
      const skipped = `${plural(unknown.count, 'line has', 'lines have')} an "ev" that this version does not know`;
      const first = `the first is ${JSON.stringify(unknown.ev.slice(0, 60))} on line ${unknown.line}`;
      if (builder.length === 0)
        throw new UserError(`it has no event to show: ${skipped}; ${first}.`);
      meta.notes.push({ level: 'warning', label: 'lines skipped', text: `${skipped}; ${first}.` });
    }
    if (this.firstMisread !== undefined) {
      const text = `Line ${this.firstMisread} is the first with bytes that are not UTF-8. They show as \ufffd, so two names may have become one. Save the file as UTF-8.`;
      meta.notes.push({ level: 'warning', label: 'not UTF-8', text });
    }
    if (this.cut || !whole) {
      meta.truncated = true;
      meta.notes.push({
        level: 'warning',
        label: 'cut short',
        text: 'The file is cut short. It is shown up to its last whole line.',
      });
    }
    meta.epoch = String(this.clock.epoch ?? 0);
    meta.notes.push(...this.clock.doubts(this.hasHeader));
    const { wasSorted, undecided } = orderTies(builder);
    if (undecided > 0) {
      const text = `At ${plural(undecided, 'moment')}, so many events share one "t" that no possible order was found for them. Sections may seem to overlap there. A finer clock, or "seq", settles it.`;
      meta.notes.push({ level: 'warning', label: 'coarse clock', text });
    }

    const trace = builder.finish();
    this.countLosses(trace);
    const switches = trace.kind.includes(Kind.Preempt) || trace.kind.includes(Kind.OffCpu);
    if (meta.scheduling === 'none' && switches) meta.scheduling = 'measured';
    if (!this.saysContended) markContended(trace, wasSorted);
    carrySockets(trace);
    return trace;
  }

  private countLosses({ kind, a, meta, length }: Draft): void {
    let lost = this.lost;
    for (let event = 0; event < length; event++)
      if (kind[event] === Kind.Lost) lost += Math.max(a[event], 0);
    if (lost <= meta.lostEvents) return;
    meta.lostEvents = lost;
    meta.notes.push({
      level: 'warning',
      label: 'events lost',
      text: `The source lost ${plural(lost, 'event')}.`,
    });
  }
}

function flagsOf(line: JsonObject): number {
  const { mode } = line;
  if (!isAbsent(mode) && mode !== 'read' && mode !== 'write')
    throw badValue('mode', mode, '"read" or "write"');
  let flags: number = mode === 'read' ? Flag.Read : 0;
  for (const [key, flag] of FLAG_KEYS) if (truth(key, line[key])) flags |= flag;
  return flags;
}
