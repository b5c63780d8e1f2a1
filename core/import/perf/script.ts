/** Reads the text that `perf script` prints. */
import { UserError } from '../../errors';
import { NONE } from '../../trace/schema';
import type { ByteSource, Progress } from '../../trace/source';
import type { SourceLocation } from '../../trace/tables';
import type { Draft } from '../../trace/trace';
import { readLines } from '../lines';
import { KERNEL } from './caller';
import type { Sample } from './sample';
import { fieldsOf } from './text-fields';
import { MAX_FRAMES, TextLog } from './text-log';
import { TRACEPOINTS } from './tracepoints';

/**
 * `comm pid/tid [cpu] misc time: period event: fields`, where `-F` may leave any out. A name can
 * look like the columns after it, but has at most 15 characters, so the longest that fits is taken.
 */
const SAMPLE =
  /^\s*(?:(?<comm>\S(?:.{0,14}\S)?|:-?\d+)\s+)?(?:(?<pid>-?\d+)\/)?(?<tid>-?\d+)\s+(?:\[(?<cpu>-?\d+)\]\s+)?(?:[KUHGgMESp]+\s+)?(?:\d{4}-\d\d-\d\d [\d:.]+\s+)?(?<seconds>\d+)\.(?<fraction>\d{6,9}):\s*(?:(?<period>\d+)\s+)?(?<event>PERF_RECORD_\w+|\S+?(?=:(?:\s|$)))?:?\s*(?<rest>.*)/s;
/** A line of an event that Lockscope reads, whatever else is wrong with it. */
const KNOWN_EVENT = /(^|\s)(sched:sched_|lock:(contention|lock)_|syscalls:sys_e\w+_futex)\w*:/;
const FRAME =
  /^\s+(?<address>[\da-f]+)(?: (?<symbol>.*?))??(?: \((?<module>[^()]*(?:\([^()]*\)[^()]*)?)\))?\s*$/;
const SOURCE_LINE = /^\s+(?<file>\S.*):(?<line>\d+)( \(inlined\))?\s*$/;
const KERNEL_ADDRESS = /^ffff[\da-f]{12}$/;
const LINES_SNIFFED = 50;

export function isPerfScript(source: ByteSource): boolean {
  let found = false;
  let looked = 0;
  readLines(source, (whole) => {
    const line = whole.slice(0, 1000);
    const isJson = /^\s*\{.*\}\s*$/.test(line) || /^\s*\{\s*"\w+"\s*:/.test(line);
    if (line.startsWith('#')) found = line.startsWith('# captured on') || SAMPLE.test(line);
    else found = !isJson && (SAMPLE.test(line) || KNOWN_EVENT.test(line));
    return !found && (line.startsWith('#') || ++looked < LINES_SNIFFED);
  });
  return found;
}

export function readPerfScript(source: ByteSource, progress?: Progress): Draft {
  return new Reader().read(source, progress);
}

class Reader extends TextLog {
  /** The latest sample is told to the log once its call stack has been read. */
  private pending?: () => void;
  private frames: SourceLocation[] = [];
  /** By frame. */
  private addresses: string[] = [];

  constructor() {
    super(
      'perf script',
      'These columns work: perf script --ns -F comm,pid,tid,cpu,time,event,trace',
    );
  }

  protected take(line: string): void {
    const columns = SAMPLE.exec(line)?.groups;
    if (columns && (columns.event || !line.startsWith('\t'))) this.sample(columns);
    else if (line.trimStart().startsWith('#')) this.header(line.trim());
    else if (KNOWN_EVENT.test(line)) throw new UserError('it lacks the tid or the time');
    else this.frame(line);
  }

  private header(line: string): void {
    const [, key, value = ''] = /^# (cmdline|clockid|event) ?: (.*)/.exec(line) ?? [];
    if (key === 'cmdline') this.log.meta.command = value.split(' ');
    if (key === 'clockid') this.log.meta.clock = value.split(' ')[0];
    const event = key === 'event' ? /^name = (\w+:\w+)/.exec(value)?.[1] : undefined;
    if (event && TRACEPOINTS.has(event) && /, freq = 1\b/.test(value)) this.log.sampled.add(event);
  }

  private sample(columns: Readonly<Record<string, string | undefined>>): void {
    const { log } = this;
    const {
      comm,
      pid,
      tid,
      cpu,
      seconds = '',
      fraction = '',
      period,
      event = '',
      rest = '',
    } = columns;
    if (
      (event === '' && /prev_pid=|uaddr(: |=)|\(flags=/.test(rest)) ||
      /^(uaddr|waiters)$/.test(event)
    )
      throw new UserError('it lacks the name of the event');
    const tracepoint = TRACEPOINTS.get(event);
    const fields = tracepoint && fieldsOf(event, rest.trimEnd());
    this.flush();
    const isTimeless = event.startsWith('PERF_RECORD_') && !/SWITCH|LOST$/.test(event);
    if (isTimeless) return;
    const sample: Sample = {
      time: this.timeOf(seconds, fraction),
      pid: Math.max(0, Number(pid ?? 0) | 0),
      tid: Number(tid) | 0,
      cpu: Number(cpu ?? NONE),
      site: () => log.site(withModules(this.frames, this.addresses)),
    };
    if (comm && !/^:-?\d+$/.test(comm)) this.name(sample, comm);
    if (event.startsWith('PERF_RECORD_')) return this.record(sample, event, rest);
    if (tracepoint && Number(period) > 1) log.sampled.add(event);
    if (tracepoint && fields) this.pending = () => tracepoint(log, sample, fields);
    this.samples++;
  }

  /** What `--show-switch-events` and `--show-lost-events` add. */
  private record(sample: Sample, event: string, rest: string): void {
    if (event.startsWith('PERF_RECORD_SWITCH'))
      this.log.switches(sample, rest.startsWith('OUT'), /^OUT +preempt/.test(rest));
    else if (event === 'PERF_RECORD_LOST')
      this.log.loses(Number(/lost:? *(\d{1,15})/.exec(rest)?.[1] ?? 0), sample);
  }

  private frame(line: string): void {
    if (!this.pending || this.frames.length >= MAX_FRAMES || line.length > 4000) return;
    const frame = FRAME.exec(line)?.groups as Record<string, string | undefined> | undefined;
    const place = SOURCE_LINE.exec(line)?.groups;
    const last = this.frames.at(-1);
    if (place && last && !line.startsWith('\t')) {
      if (Number(place.line) > 0)
        Object.assign(last, { file: place.file, line: Number(place.line) });
    } else if (frame) {
      const { address = '', symbol = '[unknown]' } = frame;
      // From a pipe, perf script prints no modules.
      const module = frame.module ?? (KERNEL_ADDRESS.test(address) ? KERNEL : undefined);
      const name = symbol === '[unknown]' ? `0x${address}` : symbol.replace(/\+0x[\da-f]+$/, '');
      this.addresses.push(address);
      this.frames.push({
        file: '',
        line: 0,
        function: name,
        ...(module && module !== 'inlined' ? { module } : {}),
      });
    }
  }

  protected flush(): void {
    this.pending?.();
    this.pending = undefined;
    this.frames = [];
    this.addresses = [];
  }
}

/**
 * An inlined call names no module. It has that of another frame at its address. perf marks some
 * outermost functions of the C library as inlined too, and these go with what they called.
 */
function withModules(frames: SourceLocation[], addresses: readonly string[]): SourceLocation[] {
  for (let from = 0, to = 1; from < frames.length; from = to++) {
    while (addresses[to] === addresses[from]) to++;
    const { module: own, function: name } = frames[to - 1];
    const module = own ?? (name.startsWith('__') ? frames[from - 1]?.module : undefined);
    if (module && (own || module !== KERNEL))
      for (let i = from; i < to; i++) frames[i].module ??= module;
  }
  return frames;
}
