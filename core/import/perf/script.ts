/** Reads the text that `perf script` prints. */
import { UserError } from '../../errors';
import { NONE } from '../../trace/schema';
import type { ByteSource, Progress } from '../../trace/source';
import type { SourceLocation } from '../../trace/tables';
import type { Trace } from '../../trace/trace';
import { readLines } from '../lines';
import { KERNEL } from './caller';
import { KernelLog, type Sample } from './kernel-log';
import { fieldsOf } from './script-fields';
import { TRACEPOINTS } from './tracepoints';

/**
 * `comm pid/tid [cpu] misc time: period event: fields`, where `-F` may leave any out. A name can
 * look like the columns after it, but has at most 15 characters, so the longest that fits is taken.
 */
const SAMPLE =
  /^\s*(?:(?<comm>\S(?:.{0,14}\S)?|:-?\d+)\s+)?(?:(?<pid>-?\d+)\/)?(?<tid>-?\d+)\s+(?:\[(?<cpu>-?\d+)\]\s+)?(?:[KUHGgMESp]+\s+)?(?:\d{4}-\d\d-\d\d [\d:.]+\s+)?(?<seconds>\d+)\.(?<fraction>\d{6,9}):\s*(?:\d+\s+)?(?<event>PERF_RECORD_\w+|\S+?(?=:(?:\s|$)))?:?\s*(?<rest>.*)/;
/** A line of an event that Lockscope reads, whatever else is wrong with it. */
const KNOWN_EVENT = /(^|\s)(sched:sched_|lock:(contention|lock)_|syscalls:sys_e\w+_futex)\w*:/;
const FRAME =
  /^\s+(?<address>[\da-f]+)(?: (?<symbol>.*?))??(?: \((?<module>[^()]*(?:\([^()]*\)[^()]*)?)\))?\s*$/;
const SOURCE_LINE = /^\s+(?<file>\S.*):(?<line>\d+)( \(inlined\))?\s*$/;
const KERNEL_ADDRESS = /^ffff[\da-f]{12}$/;
const LINES_SNIFFED = 50;
const MAX_LINE_LENGTH = 1 << 16;
const MAX_FRAMES = 512;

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

export function readPerfScript(source: ByteSource, progress?: Progress): Trace {
  const reader = new Reader();
  const whole = readLines(
    source,
    (line, number, ended) => reader.take(line.slice(0, MAX_LINE_LENGTH), number, ended),
    progress,
  );
  return reader.finish(whole);
}

class Reader {
  private readonly log = new KernelLog('perf script');
  private samples = 0;
  private firstSecond?: number;
  /** The latest sample is told to the log once its call stack has been read. */
  private pending?: () => void;
  private frames: SourceLocation[] = [];
  private readonly namedAt = new Map<number, number>();

  take(line: string, number: number, ended: boolean): true {
    if (line.startsWith('#') && !SAMPLE.test(line)) {
      this.header(line);
      return true;
    }
    const columns = line.startsWith('\t') ? undefined : SAMPLE.exec(line)?.groups;
    try {
      if (columns) this.sample(columns);
      else if (KNOWN_EVENT.test(line)) throw new UserError('it lacks the tid or the time');
      else this.frame(line);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      if (ended || this.samples === 0) {
        throw new UserError(
          `line ${number}: ${error.message}. These columns work: perf script --ns -F comm,pid,tid,cpu,time,event,trace`,
        );
      }
      this.log.meta.truncated = true;
    }
    return true;
  }

  finish(whole: boolean): Trace {
    this.flush();
    this.log.meta.samples = this.samples;
    this.log.meta.truncated ||= !whole;
    return this.log.finish();
  }

  private header(line: string): void {
    const [, key, value = ''] = /^# (cmdline|clockid) ?: (.*)/.exec(line.trim()) ?? [];
    if (key === 'cmdline') this.log.meta.command = value.split(' ');
    if (key === 'clockid') this.log.meta.clock = value.split(' ')[0];
  }

  private sample(columns: Readonly<Record<string, string | undefined>>): void {
    const { log } = this;
    const { comm, pid, tid, cpu, seconds, fraction = '', event, rest = '' } = columns;
    this.flush();
    const second = Number(seconds);
    if (!Number.isSafeInteger(second) || Math.abs(second - (this.firstSecond ??= second)) > 4e6) {
      throw new UserError('its time lies more than a month from the first');
    }
    if (this.samples === 0) log.meta.epoch = String(BigInt(this.firstSecond) * 10n ** 9n);
    const sample: Sample = {
      time: (second - this.firstSecond) * 1e9 + Number(fraction.padEnd(9, '0')),
      pid: Math.max(0, Number(pid ?? 0) | 0),
      tid: Number(tid) | 0,
      cpu: Number(cpu ?? NONE),
      site: () => log.site(this.frames),
    };
    if (comm && !/^:-?\d+$/.test(comm)) this.name(sample, comm);
    if (event?.startsWith('PERF_RECORD_')) return this.record(sample, event, rest);
    if (event === undefined && /prev_pid=|uaddr: |\(flags=/.test(rest))
      throw new UserError('it lacks the name of the event');

    const tracepoint = TRACEPOINTS.get(event ?? '');
    const fields = tracepoint && fieldsOf(event ?? '', rest.trimEnd());
    if (tracepoint && !fields)
      throw new UserError(`the fields of ${event} are missing, or not as the kernel prints them`);
    if (tracepoint && fields) this.pending = () => tracepoint(log, sample, fields);
    this.samples++;
  }

  /** A thread goes by its latest name. */
  private name({ tid, pid, time }: Sample, name: string): void {
    if (tid <= 0 || time < (this.namedAt.get(tid) ?? -Infinity)) return;
    this.namedAt.set(tid, time);
    this.log.tables.threads[this.log.thread(tid, pid)].name = name;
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
      this.frames.push({
        file: '',
        line: 0,
        function: name,
        ...(module && module !== 'inlined' ? { module } : {}),
      });
    }
  }

  private flush(): void {
    this.pending?.();
    this.pending = undefined;
    this.frames = [];
  }
}
