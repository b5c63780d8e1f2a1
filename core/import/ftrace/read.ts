/** Reads the text of ftrace's `trace` and `trace_pipe`, and of `trace-cmd report`. */
import { UserError } from '../../errors';
import { NONE } from '../../trace/schema';
import type { ByteSource, Progress } from '../../trace/source';
import type { SourceLocation } from '../../trace/tables';
import type { Draft } from '../../trace/trace';
import { readLines } from '../lines';
import { KERNEL } from '../perf/caller';
import { FTRACE } from '../perf/notes';
import type { Sample } from '../perf/sample';
import { fieldsOf } from '../perf/text-fields';
import { MAX_FRAMES, TextLog } from '../perf/text-log';
import { TRACEPOINTS } from '../perf/tracepoints';

/**
 * `instance: comm-tid (pid) [cpu] flags time: (+gap) event`, of which only the thread, the CPU and
 * the time are always there. The latency format has no brackets, counts microseconds, and
 * cuts a name after 8 characters, maybe at a space.
 */
const LINE =
  /^\s*(?:\S+:\s+)??(?:(?<comm>\S(?:.{0,14}\S)?) {0,7})?-(?<tid>\d+)\s+(?:\(\s*(?<pid>\d+|-+)\)\s+)?(?:\[(?<cpu>\d+)\]\s*(?:[a-zA-Z.][\w.]{3,5}\s+)?|(?<bareCpu>\d+)[a-zA-Z.][\w.]{3,5}\s+)(?:(?<seconds>\d+)\.(?<fraction>\d{6,9})|(?<micros>\d+)us\S? ?|(?<ticks>\d+)):\s+(?:\(\+\d+\)\s+)?(?<rest>.*)/s;
/** The kernel prints a system call as `sys_futex(…)`, and its return as `sys_futex -> 0x0`. */
const EVENT =
  /^(?:(?<name>\w+):\s*(?<fields>.*)|sys_(?<call>\w+)(?:\((?<args>.*)| -> (?<ret>.*)))/s;
/** ftrace leaves out the subsystem. */
const FULL_NAMES = new Map(
  [...TRACEPOINTS.keys()]
    .filter((name) => !name.startsWith('sdt_'))
    .map((name) => [name.split(':')[1], name]),
);
const KNOWN_EVENT = new RegExp(
  `\\s((${[...FULL_NAMES.keys()].join('|')}):|sys_futex\\w*(\\(| ->))`,
);
const STACK =
  /^(?:(?<kernel>kernel_stack:|<stack trace>)|user_stack:|<user stack trace>)(?<first>.*)/;
const FRAME = /^\s*=>\s+(?<frame>\S.*?)\s*$/;
const LOSS = /CPU: ?\d+ \[(?:LOST (\d*) ?EVENTS|(\d*) ?EVENTS DROPPED)\]/;
const OVERRUN = /^# (?:entries-in-buffer\/entries-written: |latency: .*#)(\d+)\/(\d+)/;
const TRACE_DAT = '\x17\x08Dtracing';
const LINES_SNIFFED = 50;

export function isFtrace(source: ByteSource): boolean {
  if (isTraceDat(source)) return true;
  let found = false;
  let looked = 0;
  readLines(source, (whole) => {
    const line = whole.slice(0, 1000).trim();
    const rest = line.startsWith('{"') ? undefined : LINE.exec(line)?.groups?.rest;
    // perf, whose lines can look the same, puts a subsystem before each event.
    found =
      /^(# tracer: |cpus=\d+$)/.test(line) ||
      (rest !== undefined && !/^(\d+ +)?\w+:\w+:/.test(rest));
    return !found && (line === '' || line.startsWith('#') || ++looked < LINES_SNIFFED);
  });
  return found;
}

function isTraceDat(source: ByteSource): boolean {
  return String.fromCharCode(...source.read(0, TRACE_DAT.length)) === TRACE_DAT;
}

export function readFtrace(source: ByteSource, progress?: Progress): Draft {
  if (isTraceDat(source))
    throw new UserError('it is a trace.dat. Convert it with: trace-cmd report -t FILE > trace.txt');
  return new Reader().read(source, progress);
}

/** An event's call stack follows it as an entry of its own, maybe after those of other CPUs. */
interface Stack {
  /** Where the log has the event. */
  event: number;
  frames: SourceLocation[];
}

class Reader extends TextLog {
  /** By tid, of its latest event. */
  private readonly stacks = new Map<number, Stack>();
  private growing?: { frames: SourceLocation[]; isKernel: boolean };

  constructor() {
    super(
      FTRACE,
      'The usual output of ftrace with the tracer "nop" works, and so does that of trace-cmd report.',
    );
    this.log.hasBystanders = true;
  }

  protected take(line: string): void {
    const columns = LINE.exec(line)?.groups;
    if (columns) return this.entry(columns);
    const [overrun, loss] = [OVERRUN.exec(line.trim()), LOSS.exec(line)];
    if (overrun) this.log.loses(Math.max(0, Number(overrun[2]) - Number(overrun[1])));
    else if (loss) this.log.loses(Number(loss[1] || loss[2] || 1));
    else if (FRAME.test(line)) this.frame(line);
    else if (KNOWN_EVENT.test(` ${line}`) && !line.trimStart().startsWith('#'))
      throw new UserError('it lacks the thread, the CPU or the time');
  }

  protected flush(): void {
    for (const tid of this.stacks.keys()) this.finishStack(tid);
  }

  private entry(columns: Readonly<Record<string, string | undefined>>): void {
    const { comm, pid, cpu, bareCpu, micros, ticks, rest = '' } = columns;
    const tid = Number(columns.tid) | 0;
    const stack = STACK.exec(rest)?.groups;
    if (stack) {
      const frames = this.stacks.get(tid)?.frames;
      this.growing = frames && { frames, isKernel: Boolean(stack.kernel) };
      return this.frame(stack.first);
    }
    if (ticks !== undefined) {
      throw new UserError(
        'its time counts ticks of no known length. Record with the trace_clock "mono" or "local"',
      );
    }
    const [name, text] = eventOf(rest.trimEnd());
    const tracepoint = TRACEPOINTS.get(name);
    const fields = fieldsOf(name, text);
    const digits = micros?.padStart(7, '0');
    const { seconds = digits?.slice(0, -6) ?? '', fraction = digits?.slice(-6) ?? '' } = columns;
    this.finishStack(tid);
    const sample: Sample = {
      time: this.timeOf(seconds, fraction),
      pid: Number(pid) | 0,
      tid,
      cpu: Number(cpu ?? bareCpu),
      site: () => {
        this.stacks.set(tid, { event: this.log.length, frames: [] });
        return NONE;
      },
    };
    if (comm && comm !== '<...>') this.name(sample, comm);
    tracepoint?.(this.log, sample, fields);
    this.samples++;
  }

  private frame(line: string): void {
    const text = FRAME.exec(line.slice(0, 1000))?.groups?.frame;
    if (!text || !this.growing || this.growing.frames.length >= MAX_FRAMES) return;
    const { frames, isKernel } = this.growing;
    const [, module, offset] = /^(.+)\[\+(0x[\da-f]+)\]/.exec(text) ?? [];
    const address = /^[<(]?(?:0x)?0*([\da-f]{8,16})[>)]?$/.exec(text)?.[1];
    if (address !== undefined && !/[^0]/.test(address)) return;
    const name = offset ?? (address ? `0x${address}` : text.split(/[+ ]/)[0]);
    frames.push({
      file: '',
      line: 0,
      function: name,
      module: module ?? (isKernel ? KERNEL : '[unknown]'),
    });
  }

  private finishStack(tid: number): void {
    const stack = this.stacks.get(tid);
    if (stack) this.log.setSite(stack.event, this.log.site(stack.frames));
    this.stacks.delete(tid);
    this.growing = undefined;
  }
}

/** The tracepoint's full name, or an empty one, and its fields as perf would print them. */
function eventOf(text: string): [name: string, fields: string] {
  const groups: Record<string, string | undefined> = EVENT.exec(text)?.groups ?? {};
  const { name, fields, call, args, ret } = groups;
  const short = name ?? `sys_${args === undefined ? 'exit' : 'enter'}_${call}`;
  // Arguments are hexadecimal, and older kernels do not mark them so.
  const marked = args?.includes('FUTEX_') ? args : args?.replace(/: (?=[\da-f]+\b)/g, ': 0x');
  return [FULL_NAMES.get(short) ?? '', fields ?? marked ?? ret ?? ''];
}
